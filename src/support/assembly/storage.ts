/** A zeroed array. Nothing is ever freed, so its pages are fresh, and cost nothing until they are touched. */
export function reserve<T>(length: i32): StaticArray<T> {
  return changetype<StaticArray<T>>(heap.alloc((length as usize) * sizeof<T>()));
}

/** Sets both literals of a variable in an array by literal: 1 for true, -1 for false, 0 for open. */
export function setSign(signs: StaticArray<i8>, variable: i32, sign: i32): void {
  store<u16>(changetype<usize>(signs) + ((variable as usize) << 1), (sign & 255) | (-sign << 8));
}

export class IntList {
  items: StaticArray<i32> = reserve<i32>(256);
  length: i32 = 0;
  private capacity: i32 = 256;

  push(item: i32): void {
    if (this.length === this.capacity) this.grow();
    this.items[this.length++] = item;
  }

  private grow(): void {
    const items = reserve<i32>(2 * this.capacity);
    memory.copy(changetype<usize>(items), changetype<usize>(this.items), (this.capacity as usize) << 2);
    this.items = items;
    this.capacity *= 2;
  }
}

/** A set of nodes that are taken lowest first, and so in topological order. */
export class NodeQueue {
  length: i32 = 0;
  private bits: StaticArray<i32>;
  /** One bit per non-empty word of `bits`. */
  private index: StaticArray<i32>;
  private lowestGroup: i32 = 0;

  constructor(nodes: i32) {
    this.bits = reserve<i32>((nodes >> 5) + 1);
    this.index = reserve<i32>((nodes >> 10) + 1);
  }

  add(node: i32): void {
    inline.always(this.addIf(node, 1));
  }

  /** `flag` is 0 or 1. This and `take` have no branch that is hard to predict. */
  addIf(node: i32, flag: i32): void {
    const word = this.bits[node >> 5];
    this.length += flag & ~(word >> node);
    this.bits[node >> 5] = word | (flag << node);
    this.index[node >> 10] |= flag << (node >> 5);
    if (node >> 10 < this.lowestGroup) this.lowestGroup = node >> 10;
  }

  take(): i32 {
    let group = this.lowestGroup;
    while (this.index[group] === 0) group++;
    this.lowestGroup = group;
    const words = this.index[group];
    const at = (group << 5) + ctz(words);
    const word = this.bits[at];
    const rest = word & (word - 1);
    this.bits[at] = rest;
    this.index[group] = words ^ (((rest === 0) as i32) << at);
    this.length--;
    return (at << 5) + ctz(word);
  }
}
