// The entry of the bit-parallel fault simulator, in AssemblyScript.

import { evaluateAll, inversionOf, truth, truthOf } from './gates';
import {
  affectedCount,
  conditionStart,
  conditions,
  copyMask,
  excited,
  int,
  isUncertain,
  MASK,
  maskAt,
  maybeSeen,
  observed,
  parent,
  parentSide,
  seen,
  setInt,
  targetNode,
  targetSide,
  targetStem,
} from './layout';
import { boundObservability, forgetObservability, isBounded, recordObservability } from './observability';
import { changes, propagate } from './propagation';

export { bind } from './layout';
export { loadMutants, loadRows, storeRows } from './rows';

/** Bounding observability costs a pass over the network. It waits until this many steps a node have gone without. */
const STEPS_BEFORE_BOUNDING: f64 = 0.2;

let boundingDue: i64 = 0;

/** How many nodes faults have changed so far. */
export function work(): f64 {
  return changes as f64;
}

/** Simulates the good circuit from the values at its sources. */
export function simulate(): void {
  forgetObservability();
  evaluateAll();
  boundingDue = changes + ((STEPS_BEFORE_BOUNDING * affectedCount) as i64);
}

/** Sets a mask to the patterns of `from` that are in `within` too, or with `inversion` are not. False if none is. */
function intersect(mask: usize, from: usize, within: usize, inversion: v128): bool {
  const a = v128.and(v128.load(from), v128.xor(v128.load(within), inversion));
  v128.store(mask, a);
  if (LANES === 1) return v128.any_true(a);
  const b = v128.and(v128.load(from, 16), v128.xor(v128.load(within, 16), inversion));
  const c = v128.and(v128.load(from, 32), v128.xor(v128.load(within, 32), inversion));
  const d = v128.and(v128.load(from, 48), v128.xor(v128.load(within, 48), inversion));
  v128.store(mask, b, 16);
  v128.store(mask, c, 32);
  v128.store(mask, d, 48);
  return v128.any_true(v128.or(v128.or(a, b), v128.or(c, d)));
}

/** Narrows a mask to the patterns in which a literal is true. */
function narrow(mask: usize, literal: i32): bool {
  return inline.always(intersect(mask, mask, inline.always(truthOf(literal)), inline.always(inversionOf(literal))));
}

function narrowToKnown(mask: usize, literal: i32): bool {
  let any = i32x4.splat(0);
  for (let offset: usize = 0; offset < MASK; offset += 16) {
    const kept = v128.and(v128.load(mask + offset), v128.or(truth(literal, offset), truth(literal ^ 1, offset)));
    v128.store(mask + offset, kept);
    any = v128.or(any, kept);
  }
  return v128.any_true(any);
}

/** The patterns among `allowed` in which a target flips its stem, less some in which that cannot be seen. */
function excite(target: i32, allowed: usize, mask: usize): bool {
  let node = int(targetNode, target);
  const bound = isBounded && node >= 0 ? maskAt(maybeSeen, node) : allowed;
  inline.always(intersect(mask, allowed, bound, i32x4.splat(0)));
  let isLeft = true;
  for (let at = int(conditionStart, target), end = int(conditionStart, target + 1); at < end; at++)
    isLeft = inline.always(narrow(mask, int(conditions, at)));
  for (let side = int(targetSide, target); isLeft && node >= 0; node = int(parent, node)) {
    if (side >= 0) isLeft = inline.always(narrow(mask, side));
    else if (isUncertain(~side >> 1)) isLeft = narrowToKnown(mask, ~side);
    side = int(parentSide, node);
  }
  return isLeft;
}

/**
 * Finds which patterns among `allowed` detect each listed target; the list is fastest sorted by falling stem. Writes
 * the detected targets and their masks, and gives their number.
 */
export function detect(list: usize, count: i32, allowed: usize, hits: usize, masks: usize): i32 {
  let found = 0;
  boundingDue -= count;
  for (let at = 0; at < count; ) {
    if (!isBounded && changes > boundingDue) boundObservability();
    const stem = int(targetStem, int(list, at));
    const first = found;
    for (; at < count && int(targetStem, int(list, at)) === stem; at++) {
      setInt(hits, found, int(list, at));
      found += inline.always(excite(int(list, at), allowed, maskAt(masks, found))) as i32;
    }
    if (found === first || stem < 0 || load<u8>(observed + stem) !== 0) continue;
    inline.always(copyMask(excited, maskAt(masks, first)));
    for (let hit = first + 1; hit < found; hit++) {
      for (let offset: usize = 0; offset < MASK; offset += 16)
        v128.store(excited + offset, v128.or(v128.load(excited + offset), v128.load(maskAt(masks, hit) + offset)));
    }
    propagate(stem, 0, 0);
    recordObservability(stem);
    const end = found;
    found = first;
    for (let hit = first; hit < end; hit++) {
      setInt(hits, found, int(hits, hit));
      found += inline.always(intersect(maskAt(masks, found), maskAt(masks, hit), seen, i32x4.splat(0))) as i32;
    }
  }
  return found;
}

/** Lists the observed nodes that one target changes, with their masks. A target without a stem gives the node -1. */
export function trace(target: i32, allowed: usize, nodes: usize, masks: usize): i32 {
  if (!excite(target, allowed, excited)) return 0;
  if (int(targetStem, target) >= 0) return propagate(int(targetStem, target), nodes, masks);
  setInt(nodes, 0, -1);
  copyMask(masks, excited);
  return 1;
}
