// SCOAP estimates.

import { reserve } from '../../support/assembly/storage';
import { FAULTS, INPUTS, NODES } from './host';
import {
  AND,
  CAPACITY,
  CONSTANT,
  conditionStart,
  conditions,
  HELD,
  INPUT,
  inputs,
  kinds,
  observed,
  operands,
  preferred,
  targetNode,
  targetSide,
  targetStart,
  XOR,
} from './network';

export const NEVER = f32.POSITIVE_INFINITY;
// Sums over reconvergent paths grow exponentially; the cap keeps "hard" apart from "impossible".
const HARDEST: f32 = 1e30;
const AGAINST_PREFERENCE: f32 = 1e4;

/** How hard it is to make each literal true: infinite if no stimulus can, as behind an unknown source. */
export const cost = reserve<f32>(2 * CAPACITY);

/** Unlike `min` and `?:`, this takes no branch. */
export function least(a: f32, b: f32): f32 {
  return f32x4.extract_lane(f32x4.pmin(f32x4.splat(a), f32x4.splat(b)), 0);
}

/** Sets the cost of both literals of a gate from those of its fanins. */
export function costGate(node: i32): void {
  const a = operands[2 * node];
  const b = operands[2 * node + 1];
  let one = a === b ? cost[a] : cost[a] + cost[b];
  let zero = least(cost[a ^ 1], cost[b ^ 1]);
  if (kinds[node] === XOR) {
    one = least(cost[a] + cost[b ^ 1], cost[a ^ 1] + cost[b]);
    zero = least(cost[a] + cost[b], cost[a ^ 1] + cost[b ^ 1]);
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
    if (kind >= AND) costGate(node);
    else if (kind !== INPUT) {
      cost[2 * node] = NEVER;
      cost[2 * node + 1] = kind === CONSTANT || kind === HELD ? 0 : NEVER;
    }
  }
}
costNetwork();

function costOfSide(side: i32): f32 {
  return side < 0 ? least(cost[~side], cost[~side ^ 1]) : cost[side];
}

/** How hard each fault is to excite and observe. */
export function faultDifficulty(): StaticArray<f32> {
  const observe = reserve<f32>(NODES);
  for (let node = 0; node < NODES; node++) observe[node] = observed[node] ? 0 : NEVER;
  for (let node = NODES - 1; node >= 0; node--) {
    for (let edge = 2 * node; edge < 2 * node + 2 && kinds[node] >= AND; edge++) {
      const source = operands[edge] >> 1;
      const other = operands[edge ^ 1];
      const through: f32 = other >> 1 === source ? 0 : costOfSide(kinds[node] === XOR ? ~other : other);
      observe[source] = least(observe[source], observe[node] + through);
    }
  }
  const difficulty = reserve<f32>(FAULTS);
  for (let fault = 0; fault < FAULTS; fault++) {
    difficulty[fault] = HARDEST;
    for (let target = targetStart[fault]; target < targetStart[fault + 1]; target++) {
      const node = targetNode[target];
      let sum: f32 = node < 0 ? 0 : observe[node] + costOfSide(targetSide[target]);
      for (let at = conditionStart[target]; at < conditionStart[target + 1]; at++) sum += cost[conditions[at]];
      difficulty[fault] = least(difficulty[fault], sum);
    }
  }
  return difficulty;
}
