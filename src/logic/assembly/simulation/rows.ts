// Stimuli and responses pass as rows of bytes: 0, 1, or 2 for unknown.

import { truthOf } from './gates';
import { excited, int, isUncertain, maskAt, seen, setInt, values, zeros } from './layout';

/** Sets one word of the inputs' masks from up to 32 stimuli. */
export function loadRows(rows: usize, count: i32, inputs: usize, width: i32, word: i32): void {
  for (let first = 0; first < width; first += 4) {
    let ones = i32x4.splat(0);
    let lows = ones;
    for (let row = count - 1; row >= 0; row--) {
      const bytes = v128.load32_zero(rows + ((row * width + first) as usize));
      const bits = i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(bytes));
      ones = i32x4.sub(i32x4.add(ones, ones), i32x4.eq(bits, i32x4.splat(1)));
      if (PLANES === 2) lows = i32x4.sub(i32x4.add(lows, lows), i32x4.eq(bits, i32x4.splat(0)));
    }
    // These two masks are free while no fault is simulated.
    v128.store(excited, ones);
    v128.store(seen, lows);
    for (let input = first; input < min(width, first + 4); input++) {
      const mask = maskAt(values, int(inputs, input));
      setInt(mask, word, int(excited, input - first));
      if (isUncertain(int(inputs, input))) setInt(mask + zeros, word, int(seen, input - first));
    }
  }
}

/** In a row for `loadMutants`: added to a value that must not change. */
const KEPT = 4;

/**
 * Sets one word of the inputs' masks to 32 variations of a row. Each bit is flipped with a chance of 1 in 2^rarity.
 * Unknown bits are random; `withRuns`, in long runs of equal ones.
 */
export function loadMutants(
  row: usize,
  inputs: usize,
  width: i32,
  word: i32,
  rarity: i32,
  withRuns: bool,
  seed: i32,
): void {
  let noise = seed as u64;
  let run = 0;
  for (let input = 0; input < width; input++) {
    let flips: u64 = -1;
    for (let halving = 1; halving < rarity; halving += 2) flips &= mix(noise + halving);
    const spare = mix(noise);
    noise += STEP;
    if (!withRuns || (input & 7) === 0) run = spare as i32;
    const flipped = (flips & (flips >> 32) & (rarity & 1 ? spare >> 32 : -1)) as i32;
    const given: i32 = load<u8>(row + input);
    const bits = -(given & 1) ^ (run & -((given >> 1) & 1)) ^ (flipped & (given / KEPT - 1));
    const mask = maskAt(values, int(inputs, input));
    setInt(mask, word, bits);
    if (isUncertain(int(inputs, input))) setInt(mask + zeros, word, ~bits);
  }
}

const STEP: u64 = 0x9e3779b9;
const MIXER: u64 = ((0xbf58476d as u64) << 32) | 0x1ce4e5b9;

function mix(state: u64): u64 {
  const first = state * MIXER;
  const second = (first ^ (first >> 32)) * MIXER;
  return second ^ (second >> 32);
}

function wordOf(literal: i32, word: i32): i32 {
  return int(truthOf(literal), word) ^ (isUncertain(literal >> 1) ? 0 : -(literal & 1));
}

/** The reverse of `loadRows`, for the outputs. */
export function storeRows(rows: usize, count: i32, outputs: usize, width: i32, word: i32): void {
  for (let place = 0; place < width; place++) {
    const ones = wordOf(int(outputs, place), word);
    const unknown = ~(ones | wordOf(int(outputs, place) ^ 1, word));
    for (let row = 0; row < count; row++) {
      store<u8>(rows + ((row * width + place) as usize), ((ones >>> row) & 1) | (((unknown >>> row) & 1) << 1));
    }
  }
}
