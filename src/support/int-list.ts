/** A growing list of 32-bit integers, at a fraction of an array's memory. */
export class IntList {
  items = new Int32Array(64);
  length = 0;

  push(value: number): void {
    if (this.length === this.items.length) this.grow(2 * this.length);
    this.items[this.length++] = value;
  }

  append(values: Int32Array): void {
    const length = this.length + values.length;
    if (length > this.items.length) this.grow(Math.max(length, 2 * this.length));
    this.items.set(values, this.length);
    this.length = length;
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
