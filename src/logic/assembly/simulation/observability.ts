// What is known, for the loaded patterns, of where a node's flip reaches an output.

import { AND } from '../node-kinds';
import { inversionOf, truth, truthOf, xorness } from './gates';
import {
  affected,
  affectedCount,
  clearMask,
  copyMask,
  exactIn,
  exactRound,
  excited,
  int,
  kinds,
  MASK,
  maskAt,
  maybeSeen,
  observed,
  operands,
  seen,
  setInt,
} from './layout';

/** Whether `maybeSeen` holds for every node, and not only for the stems that were simulated. */
export let isBounded = false;
let round = 0;

export function forgetObservability(): void {
  round++;
  isBounded = false;
}

/**
 * Marks, pattern by pattern, enough nodes to give every known output its value: of an AND at 0 only one fanin at 0,
 * and of any other gate both. A flip of an unmarked node changes no marked one, however its paths reconverge.
 */
export function boundObservability(): void {
  round++;
  isBounded = true;
  for (let at = 0; at < affectedCount; at++) inline.always(clearMask(maskAt(maybeSeen, int(affected, at))));
  for (let at = affectedCount - 1; at >= 0; at--) {
    const node = int(affected, at);
    const own = maskAt(maybeSeen, node);
    for (let offset: usize = 0; load<u8>(observed + node) && offset < MASK; offset += 16)
      v128.store(own + offset, v128.or(truth(2 * node, offset), truth(2 * node + 1, offset)));
    if (load<u8>(kinds + node) < AND) continue;
    const first = int(operands, 2 * node);
    const second = int(operands, 2 * node + 1);
    const a = inline.always(truthOf(first ^ 1));
    const b = inline.always(truthOf(second ^ 1));
    const notA = inline.always(inversionOf(first ^ 1));
    const notB = inline.always(inversionOf(second ^ 1));
    const toA = maskAt(maybeSeen, first >> 1);
    const toB = maskAt(maybeSeen, second >> 1);
    const isXor = xorness(node);
    inline.always(passBack(own, a, notA, toA, b, notB, toB, isXor, 0));
    if (LANES === 1) continue;
    inline.always(passBack(own, a, notA, toA, b, notB, toB, isXor, 16));
    inline.always(passBack(own, a, notA, toA, b, notB, toB, isXor, 32));
    inline.always(passBack(own, a, notA, toA, b, notB, toB, isXor, 48));
  }
}

/** Of two fanins at 0 it marks the first, unless the second is marked anyway. */
function passBack(
  own: usize,
  a: usize,
  notA: v128,
  toA: usize,
  b: usize,
  notB: v128,
  toB: usize,
  isXor: v128,
  at: usize,
): void {
  const marked = v128.load(own + at);
  const aDecides = v128.andnot(v128.xor(v128.load(a + at), notA), isXor);
  const bDecides = v128.andnot(v128.xor(v128.load(b + at), notB), isXor);
  const markedB = v128.or(v128.load(toB + at), v128.andnot(marked, aDecides));
  v128.store(toB + at, markedB);
  v128.store(toA + at, v128.or(v128.load(toA + at), v128.andnot(marked, v128.and(bDecides, markedB))));
}

/** Keeps the outcome of flipping a stem. */
export function recordObservability(stem: i32): void {
  const bound = maskAt(maybeSeen, stem);
  for (let offset: usize = 0; offset < MASK; offset += 16) {
    const before = isBounded ? v128.load(bound + offset) : i32x4.splat(-1);
    v128.store(bound + offset, v128.bitselect(v128.load(seen + offset), before, v128.load(excited + offset)));
  }
  copyMask(maskAt(exactIn, stem), excited);
  setInt(exactRound, stem, round);
}

/** One vector of the patterns in which it is not yet known whether a node's flip is seen. */
export function inDoubt(node: i32, offset: usize): v128 {
  const bound = v128.load(maskAt(maybeSeen, node) + offset);
  if (int(exactRound, node) === round) return v128.andnot(bound, v128.load(maskAt(exactIn, node) + offset));
  return isBounded ? bound : i32x4.splat(-1);
}
