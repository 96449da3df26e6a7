/** Seeded xoshiro128** numbers: the same sequence on every machine. */
export class Random {
  private readonly state = new Int32Array(4);

  constructor(seed: number) {
    let mix = seed | 0;
    for (let word = 0; word < 4; word++) {
      mix = (mix + 0x9e3779b9) | 0;
      let bits = Math.imul(mix ^ (mix >>> 16), 0x21f0aaad);
      bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
      this.state[word] = bits ^ (bits >>> 15);
    }
  }

  /** 32 random bits, as a signed integer. */
  word(): number {
    const state = this.state;
    const scaled = Math.imul(state[1], 5);
    const result = Math.imul((scaled << 7) | (scaled >>> 25), 9);
    const shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = (state[3] << 11) | (state[3] >>> 21);
    return result;
  }

  fill(words: Int32Array, start: number, end: number): void {
    for (let at = start; at < end; at++) words[at] = this.word();
  }

  bit(): 0 | 1 {
    return (this.word() >>> 31) as 0 | 1;
  }

  /** Uniform in [0, 1). */
  fraction(): number {
    return (this.word() >>> 0) / 2 ** 32;
  }

  /** A uniform integer in [0, bound). */
  below(bound: number): number {
    return Math.floor(this.fraction() * bound);
  }

  pick<T>(items: ArrayLike<T>): T {
    return items[this.below(items.length)];
  }

  /** Shuffles in place. */
  shuffle<List extends { length: number; [index: number]: unknown }>(items: List): List {
    for (let last = items.length - 1; last > 0; last--) {
      const other = this.below(last + 1);
      const held = items[last];
      items[last] = items[other];
      items[other] = held;
    }
    return items;
  }
}

/** 32 random bits that follow from two numbers alone, for loops in which a `Random` would take most of the time. */
export function scramble(index: number, seed: number): number {
  let bits = Math.imul(seed ^ index, 0x9e3779b1) + seed;
  bits = Math.imul(bits ^ (bits >>> 16), 0x21f0aaad);
  bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
  return bits ^ (bits >>> 15);
}
