// Follows the flip of one stem through the gates that it changes.

import { evaluateThreeValued, evaluateTwoValued } from './gates';
import {
  clearMask,
  copyMask,
  excited,
  fanoutStart,
  fanouts,
  int,
  isUncertain,
  liveEnd,
  MASK,
  maskAt,
  maybeSeen,
  observed,
  queue,
  queueIndex,
  savedNodes,
  savedValues,
  seen,
  setInt,
  values,
  zeros,
} from './layout';
import { inDoubt } from './observability';

const CHANGED = 1;
/** Changed in a pattern that has reached no output yet. */
const OPEN = 2;

/** How many nodes flips have changed so far. */
export let changes: i64 = 0;

/**
 * Flips a stem in the `excited` patterns and leaves in `seen` where that shows. With `listNodes`, it instead lists
 * every output that changes and gives their number.
 */
export function propagate(stem: i32, listNodes: usize, listMasks: usize): i32 {
  let listed = 0;
  let saved = 0;
  let pending = 0;
  let node = stem;
  inline.always(clearMask(seen));
  let good = savedValues;
  let effect = flipStem(stem, good);
  while (true) {
    setInt(savedNodes, saved, node);
    saved += effect & CHANGED;
    let spreads = effect >> 1;
    const isOutput: i32 = load<u8>(observed + node);
    if (spreads & (isOutput | ((pending === 0) as i32))) {
      if (listNodes !== 0) {
        for (let offset: usize = 0; isOutput && offset < MASK; offset += 16)
          v128.store(maskAt(listMasks, listed) + offset, flipped(node, good, offset));
        if (isOutput) setInt(listNodes, listed++, node);
      } else if (isOutput) {
        if (!markSeen(node, good, 0)) break;
        spreads = isUncertain(node) ? 1 : 0;
      } else if (node !== stem && isSettled(node, good)) {
        // The whole difference has narrowed to a node of which enough is known.
        markSeen(node, good, maskAt(maybeSeen, node));
        break;
      }
    }
    const start = int(fanoutStart, node);
    for (let at = start, end = start + ((int(liveEnd, node) - start) & -spreads); at < end; at++) {
      const gate = int(fanouts, at) >> 1;
      const word = int(queue, gate >> 5);
      pending += ~(word >> gate) & 1;
      setInt(queue, gate >> 5, word | (1 << gate));
      setInt(queueIndex, gate >> 10, int(queueIndex, gate >> 10) | (1 << (gate >> 5)));
    }
    if (pending === 0) break;
    pending--;
    node = inline.always(takeAfter(node));
    good = maskAt(savedValues, saved);
    effect = inline.always(isUncertain(node))
      ? updateThreeValued(node, good)
      : inline.always(updateTwoValued(node, good));
  }
  for (; pending > 0; pending--) node = inline.always(takeAfter(node));
  changes += saved;
  while (saved-- > 0) {
    const restored = int(savedNodes, saved);
    inline.always(copyMask(maskAt(values, restored), maskAt(savedValues, saved)));
    if (inline.always(isUncertain(restored)))
      copyMask(maskAt(values, restored) + zeros, maskAt(savedValues, saved) + zeros);
  }
  return listed;
}

/** Takes the lowest gate from the queue. */
function takeAfter(node: i32): i32 {
  let group = node >> 10;
  while (int(queueIndex, group) === 0) group++;
  const words = int(queueIndex, group);
  const index = (group << 5) + ctz(words);
  const word = int(queue, index);
  const rest = word & (word - 1);
  setInt(queue, index, rest);
  setInt(queueIndex, group, words ^ (((rest === 0) as i32) << index));
  return (index << 5) + ctz(word);
}

function flipStem(stem: i32, good: usize): i32 {
  for (let plane: usize = 0; plane <= (isUncertain(stem) ? zeros : 0); plane += zeros) {
    const mask = maskAt(values, stem) + plane;
    inline.always(copyMask(good + plane, mask));
    for (let offset: usize = 0; offset < MASK; offset += 16)
      v128.store(mask + offset, v128.xor(v128.load(mask + offset), v128.load(excited + offset)));
  }
  return CHANGED | OPEN;
}

/** Evaluates a gate anew, after saving its mask to `good`. */
function updateTwoValued(gate: i32, good: usize): i32 {
  const now = maskAt(values, gate);
  inline.always(copyMask(good, now));
  inline.always(evaluateTwoValued(gate));
  return inline.always(effectOf(good, now));
}

function updateThreeValued(gate: i32, good: usize): i32 {
  const now = maskAt(values, gate);
  inline.always(copyMask(good, now));
  inline.always(copyMask(good + zeros, now + zeros));
  evaluateThreeValued(gate);
  return inline.always(effectOf(good, now)) | inline.always(effectOf(good + zeros, now + zeros));
}

function effectOf(good: usize, now: usize): i32 {
  let changed = v128.xor(v128.load(good), v128.load(now));
  let open = v128.andnot(changed, v128.load(seen));
  if (LANES > 1) {
    const b = v128.xor(v128.load(good, 16), v128.load(now, 16));
    const c = v128.xor(v128.load(good, 32), v128.load(now, 32));
    const d = v128.xor(v128.load(good, 48), v128.load(now, 48));
    changed = v128.or(v128.or(changed, b), v128.or(c, d));
    open = v128.or(open, v128.andnot(b, v128.load(seen, 16)));
    open = v128.or(open, v128.or(v128.andnot(c, v128.load(seen, 32)), v128.andnot(d, v128.load(seen, 48))));
  }
  return (v128.any_true(changed) as i32) * CHANGED + (v128.any_true(open) as i32) * OPEN;
}

/** One vector of the patterns in which a node's good and faulty values are both known, and differ. */
function flipped(node: i32, good: usize, offset: usize): v128 {
  const faulty = maskAt(values, node);
  if (!isUncertain(node)) return v128.xor(v128.load(good + offset), v128.load(faulty + offset));
  return v128.or(
    v128.and(v128.load(good + offset), v128.load(faulty + zeros + offset)),
    v128.and(v128.load(good + zeros + offset), v128.load(faulty + offset)),
  );
}

/** Adds a node's flipped patterns, within the mask `only` if given, to those seen; says whether any remain unseen. */
function markSeen(node: i32, good: usize, only: usize): bool {
  let unseen = i32x4.splat(0);
  for (let offset: usize = 0; offset < MASK; offset += 16) {
    const flips = inline.always(flipped(node, good, offset));
    const all = v128.or(v128.load(seen + offset), only === 0 ? flips : v128.and(flips, v128.load(only + offset)));
    v128.store(seen + offset, all);
    unseen = v128.or(unseen, v128.andnot(v128.load(excited + offset), all));
  }
  return v128.any_true(unseen);
}

function isSettled(node: i32, good: usize): bool {
  let open = i32x4.splat(0);
  for (let offset: usize = 0; offset < MASK; offset += 16) {
    const doubtful = v128.and(inline.always(flipped(node, good, offset)), inline.always(inDoubt(node, offset)));
    open = v128.or(open, v128.andnot(doubtful, v128.load(seen + offset)));
  }
  return !v128.any_true(open);
}
