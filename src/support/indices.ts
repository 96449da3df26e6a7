// `map` and `filter` of typed arrays call back through a slow path, which shows in the time of a whole run.

/** The numbers from 0 up to `count`. */
export function indices(count: number): Int32Array {
  const all = new Int32Array(count);
  for (let index = 0; index < count; index++) all[index] = index;
  return all;
}

/** The entries of `table` at these places. */
export function gather(table: Int32Array, places: ArrayLike<number>): Int32Array {
  const entries = new Int32Array(places.length);
  for (let at = 0; at < places.length; at++) entries[at] = table[places[at]];
  return entries;
}

/** Those of the items whose entry in `table` is not `value`. */
export function unlessMarked(items: Int32Array, table: Uint8Array, value: number): Int32Array {
  const kept = new Int32Array(items.length);
  let length = 0;
  for (let at = 0; at < items.length; at++) if (table[items[at]] !== value) kept[length++] = items[at];
  return kept.subarray(0, length);
}

export function placesOf(table: Uint8Array | Int32Array, value: number): number[] {
  const places: number[] = [];
  for (let at = table.indexOf(value); at >= 0; at = table.indexOf(value, at + 1)) places.push(at);
  return places;
}

/** `Array.from` would go through an iterator. */
export function toArray(items: Int32Array): number[] {
  const array = new Array<number>(items.length);
  for (let at = 0; at < items.length; at++) array[at] = items[at];
  return array;
}
