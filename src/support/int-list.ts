/** A growing list of 32-bit integers, at a fraction of an array's memory. */
export class IntList {
  items = new Int32Array(64);
  length = 0;

  push(value: number): void {
    if (this.length === this.items.length) this.grow(2 * this.length);
    this.items[this.length++] = value;
  }

  append(values: Int32Array): void {
    this.reserve(values.length);
    this.items.set(values, this.length);
    this.length += values.length;
  }

  /** Makes room for this many more items. */
  reserve(count: number): void {
    if (this.length + count > this.items.length) this.grow(Math.max(this.length + count, 2 * this.length));
  }

  /** The items, without copying: valid until the next `push`. */
  view(): Int32Array {
    return this.items.subarray(0, this.length);
  }

  private grow(room: number): void {
    const larger = new Int32Array(room);
    larger.set(this.items);
    this.items = larger;
  }
}
