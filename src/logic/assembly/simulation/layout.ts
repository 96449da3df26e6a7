// Where the host has put things (see ../../kernel.ts).
// A mask has one bit per pattern. Each node has the mask of the patterns in which it is 1. A node that can be unknown
// also has the mask of those in which it is 0, at the same place in a second plane.
// The build sets LANES (128-bit vectors per mask) and PLANES (1 if no node can be unknown).

export const MASK: usize = LANES * 16;

export let size: i32;
export let kinds: usize;
export let operands: usize;
export let fanoutStart: usize;
export let liveEnd: usize;
export let fanouts: usize;
export let observed: usize;
export let parent: usize;
export let parentSide: usize;
export let targetNode: usize;
export let targetSide: usize;
export let targetStem: usize;
export let conditionStart: usize;
export let conditions: usize;
export let values: usize;
/** From a mask of `values` or `savedValues` to the one in the second plane. */
export let zeros: usize;
let uncertain: usize;
/** By node: the patterns in which a flip may be seen, those in which that is exact, and the round of the latter. */
export let maybeSeen: usize;
export let exactIn: usize;
export let exactRound: usize;
/** The nodes that some fault can change, in order. In a test of two cycles, that leaves out the first. */
export let affected: usize;
export let affectedCount = 0;
export let savedNodes: usize;
export let savedValues: usize;
/** Gates to evaluate: one bit per node, and one bit per non-empty word of those. */
export let queue: usize;
export let queueIndex: usize;
/** Two masks: the patterns in which a stem is flipped, and those in which that reaches an output. */
export let excited: usize;
export let seen: usize;

export function bind(table: usize, nodes: i32, targets: i32): void {
  kinds = int(table, 0);
  operands = int(table, 1);
  fanoutStart = int(table, 2);
  liveEnd = int(table, 3);
  fanouts = int(table, 4);
  observed = int(table, 5);
  parent = int(table, 6);
  parentSide = int(table, 7);
  targetNode = int(table, 8);
  targetSide = int(table, 9);
  targetStem = int(table, 10);
  conditionStart = int(table, 11);
  conditions = int(table, 12);
  values = int(table, 13);
  uncertain = int(table, 14);
  maybeSeen = int(table, 15);
  exactIn = int(table, 16);
  exactRound = int(table, 17);
  savedNodes = int(table, 18);
  queue = int(table, 19);
  queueIndex = int(table, 20);
  excited = int(table, 21);
  seen = int(table, 22);
  affected = int(table, 23);
  size = nodes;
  savedValues = maskAt(values, nodes);
  zeros = (2 * (nodes as usize) + 1) * MASK;
  listAffected(targets);
}

/** `savedNodes` is free for marks, before any fault is simulated. */
function listAffected(targets: i32): void {
  for (let target = 0; target < targets; target++)
    if (int(targetNode, target) >= 0) setInt(savedNodes, int(targetNode, target), 1);
  for (let node = 0; node < size; node++) {
    if (int(savedNodes, node) === 0) {
      // It never changes, so it is the best fanin to rest a gate's value on.
      memory.fill(maskAt(maybeSeen, node), 255, MASK);
      continue;
    }
    setInt(affected, affectedCount++, node);
    for (let at = int(fanoutStart, node); at < int(liveEnd, node); at++) setInt(savedNodes, int(fanouts, at) >> 1, 1);
  }
}

export function int(array: usize, index: i32): i32 {
  return load<i32>(array + ((index as usize) << 2));
}

export function setInt(array: usize, index: i32, value: i32): void {
  store<i32>(array + ((index as usize) << 2), value);
}

export function maskAt(masks: usize, index: i32): usize {
  return masks + (index as usize) * MASK;
}

export function isUncertain(node: i32): bool {
  return PLANES === 2 && load<u8>(uncertain + node) !== 0;
}

export function copyMask(to: usize, from: usize): void {
  v128.store(to, v128.load(from));
  if (LANES === 1) return;
  v128.store(to, v128.load(from, 16), 16);
  v128.store(to, v128.load(from, 32), 32);
  v128.store(to, v128.load(from, 48), 48);
}

export function clearMask(mask: usize): void {
  for (let offset: usize = 0; offset < MASK; offset += 16) v128.store(mask + offset, i32x4.splat(0));
}
