import type { Bits } from '../design/patterns.js';

/** Two bits a value, lowest first, in base 64. */
export function packValues(parts: Bits[]): string {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const bytes = Buffer.allocUnsafe(Math.ceil(length / 4));
  // The end is filled with zeros.
  const values = Buffer.concat(parts, 4 * bytes.length);
  for (let at = 0; at < bytes.length; at++)
    bytes[at] = values[4 * at] | (values[4 * at + 1] << 2) | (values[4 * at + 2] << 4) | (values[4 * at + 3] << 6);
  return bytes.toString('base64');
}

/** Hands out packed values part after part. */
export class PackedValues {
  private readonly values: Bits;
  private taken = 0;

  constructor(text: string) {
    const bytes = Buffer.from(text, 'base64');
    this.values = new Uint8Array(4 * bytes.length);
    for (let at = 0; at < this.values.length; at++) this.values[at] = (bytes[at >> 2] >> ((at & 3) * 2)) & 3;
  }

  take(length: number): Bits {
    this.taken += length;
    return this.values.subarray(this.taken - length, this.taken);
  }

  /** Whether exactly this many more values are there. */
  has(length: number): boolean {
    return Math.ceil((this.taken + length) / 4) * 4 === this.values.length;
  }
}
