// SCOAP estimates.

import { reserve } from '../../support/assembly/storage';
import { FAULTS, INPUTS, NODES } from './host';
import {
  AND,
  CAPACITY,
  CONSTANT,
  conditionStart,
  conditions,
  faninStart,
  fanins,
  HELD,
  INPUT,
  inputs,
  kinds,
  observed,
  preferred,
  targetEdge,
  targetNode,
  targetStart,
  XOR,
} from './network';

export const NEVER = f32.POSITIVE_INFINITY;
// Sums over reconvergent paths grow exponentially; the cap keeps "hard" apart from "impossible".
const HARDEST: f32 = 1e30;
const AGAINST_PREFERENCE: f32 = 1e4;

/** How hard it is to make each literal true: infinite if no stimulus can, as behind an unknown source. */
export const cost = reserve<f32>(2 * CAPACITY);

/** Quicker than `min`, which must mind NaN. */
export function least(a: f32, b: f32): f32 {
  return a < b ? a : b;
}

/** Sets the cost of both literals of a gate from those of its fanins. */
export function costGate(node: i32, start: i32, end: i32): void {
  let one: f32 = 0;
  let zero = NEVER;
  if (kinds[node] === XOR) {
    const left = fanins[start];
    const right = fanins[start + 1];
    one = least(cost[left] + cost[right ^ 1], cost[left ^ 1] + cost[right]);
    zero = least(cost[left] + cost[right], cost[left ^ 1] + cost[right ^ 1]);
  } else {
    for (let edge = start; edge < end; edge++) {
      one += cost[fanins[edge]];
      zero = least(zero, cost[fanins[edge] ^ 1]);
    }
  }
  cost[2 * node] = one > HARDEST && one < NEVER ? HARDEST : one;
  cost[2 * node + 1] = zero > HARDEST && zero < NEVER ? HARDEST : zero;
}

function costNetwork(): void {
  for (let input = 0; input < INPUTS; input++) {
    cost[2 * inputs[input]] = preferred[input] === 0 ? AGAINST_PREFERENCE : 1;
    cost[2 * inputs[input] + 1] = preferred[input] === 1 ? AGAINST_PREFERENCE : 1;
  }
  for (let node = 0; node < NODES; node++) {
    const kind = kinds[node];
    if (kind >= AND) costGate(node, faninStart[node], faninStart[node + 1]);
    else if (kind !== INPUT) {
      cost[2 * node] = NEVER;
      cost[2 * node + 1] = kind === CONSTANT || kind === HELD ? 0 : NEVER;
    }
  }
}
costNetwork();

/** The cost of letting an effect through a gate, by this edge. */
function costOfSides(node: i32, edge: i32): f32 {
  let sum: f32 = 0;
  for (let side = faninStart[node]; side < faninStart[node + 1]; side++) {
    if (side === edge) continue;
    sum += kinds[node] === XOR ? least(cost[fanins[side]], cost[fanins[side] ^ 1]) : cost[fanins[side]];
  }
  return sum;
}

/** How hard each fault is to excite and observe. */
export function faultDifficulty(): StaticArray<f32> {
  const observe = reserve<f32>(NODES);
  for (let node = 0; node < NODES; node++) observe[node] = observed[node] ? 0 : NEVER;
  for (let node = NODES - 1; node >= 0; node--) {
    for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) {
      observe[fanins[edge] >> 1] = least(observe[fanins[edge] >> 1], observe[node] + costOfSides(node, edge));
    }
  }
  const difficulty = reserve<f32>(FAULTS);
  for (let fault = 0; fault < FAULTS; fault++) {
    difficulty[fault] = HARDEST;
    for (let target = targetStart[fault]; target < targetStart[fault + 1]; target++) {
      const node = targetNode[target];
      let sum: f32 = node < 0 ? 0 : observe[node];
      if (node >= 0 && targetEdge[target] >= 0) sum += costOfSides(node, targetEdge[target]);
      for (let at = conditionStart[target]; at < conditionStart[target + 1]; at++) sum += cost[conditions[at]];
      difficulty[fault] = least(difficulty[fault], sum);
    }
  }
  return difficulty;
}
