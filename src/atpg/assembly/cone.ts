// A faulty copy of the gates that one flipped stem can still reach. Copies are nodes after the network's own, at
// every second index; the index after a copy stands for "the effect passes through here".

import { IntList, NodeQueue, reserve, setSign } from '../../support/assembly/storage';
import { values } from './assignment';
import { cost, costGate, least, NEVER } from './costs';
import { NODES } from './host';
import {
  CAPACITY,
  FIRST_COPY,
  faninStart,
  fanins,
  fanoutStart,
  fanouts,
  INPUT,
  kinds,
  liveEnd,
  observed,
  XOR,
} from './network';
import { signOfGate } from './witness';
import { spend } from './work';

/** Each good node's copy, or 0. */
export const copyOf = reserve<i32>(NODES);
/** Each copy's good node. */
export const original = reserve<i32>(CAPACITY);
/** By good node: the cost of carrying an effect into it and on to an output. */
export const pathCost = reserve<f32>(NODES);
/** One past the last copy's pair of indices. */
export let coneEnd = FIRST_COPY;
const reached = new IntList();
const queue = new NodeQueue(NODES);

/** Copies the cone of a stem, up to the gates that assigned values block. False if no output is in reach. */
export function openCone(stem: i32): bool {
  reach(stem);
  costPaths();
  if (pathCost[stem] === NEVER) {
    closeCone();
    return false;
  }
  let edges = faninStart[FIRST_COPY];
  for (let index = 0; index < reached.length; index++) {
    const node = reached.items[index];
    if (copyOf[node] === 0) continue;
    const copy = coneEnd;
    coneEnd += 2;
    copyOf[node] = copy;
    original[copy] = node;
    if (node === stem) {
      kinds[copy] = INPUT;
      cost[2 * copy] = cost[2 * node + 1];
      cost[2 * copy + 1] = cost[2 * node];
    } else {
      kinds[copy] = kinds[node];
      for (let edge = faninStart[node], end = faninStart[node + 1]; edge < end; edge++) {
        const source = copyOf[fanins[edge] >> 1];
        fanins[edges++] = source === 0 ? fanins[edge] : 2 * source + (fanins[edge] & 1);
      }
      inline.always(costGate(copy, faninStart[copy], edges));
    }
    faninStart[copy + 1] = edges;
    faninStart[copy + 2] = edges;
  }
  return true;
}

/** Extends a pattern's signs to the copies, and closes every path on which it shows no effect. False if none is left. */
export function followInCone(signs: StaticArray<i8>): bool {
  setSign(signs, FIRST_COPY, signs[2 * original[FIRST_COPY] + 1]);
  for (let copy = FIRST_COPY + 2; copy < coneEnd; copy += 2) setSign(signs, copy, signOfGate(signs, copy));
  for (let copy = coneEnd - 2; copy >= FIRST_COPY; copy -= 2) {
    const node = original[copy];
    const differs = signs[2 * copy] !== 0 && signs[2 * copy] === signs[2 * node + 1];
    pathCost[node] = differs ? costPath(node) : NEVER;
  }
  return pathCost[original[FIRST_COPY]] < NEVER;
}

export function closeCone(): void {
  for (let index = 0; index < reached.length; index++) copyOf[reached.items[index]] = 0;
  reached.length = 0;
  coneEnd = FIRST_COPY;
}

function reach(stem: i32): void {
  queue.add(stem);
  let taken = 0;
  for (; queue.length > 0; taken++) {
    const node = inline.always(queue.take());
    let blocked = false;
    // A gate that nothing holds at 0 has no fanin at 0.
    if (node !== stem && values[2 * node] < 0 && kinds[node] !== XOR) {
      for (let edge = faninStart[node], end = faninStart[node + 1]; edge < end && !blocked; edge++) {
        blocked = values[fanins[edge]] < 0 && copyOf[fanins[edge] >> 1] === 0;
      }
    }
    if (blocked) continue;
    copyOf[node] = 1;
    inline.always(reached.push(node));
    for (let at = fanoutStart[node], end = liveEnd[node]; at < end; at++) inline.always(queue.add(fanouts[at] >> 1));
  }
  spend(taken + reached.length);
}

/** Also drops the gates that feed no path to an output. */
function costPaths(): void {
  for (let index = reached.length - 1; index >= 0; index--) {
    const node = reached.items[index];
    pathCost[node] = inline.always(costPath(node));
    let needed = pathCost[node] < NEVER;
    for (let at = fanoutStart[node]; !needed && at < liveEnd[node]; at++) needed = copyOf[fanouts[at] >> 1] !== 0;
    if (!needed) copyOf[node] = 0;
  }
}

function costPath(node: i32): f32 {
  let onward: f32 = observed[node] ? 0 : NEVER;
  for (let at = fanoutStart[node], end = liveEnd[node]; at < end; at++) {
    const gate = fanouts[at] >> 1;
    if (copyOf[gate] !== 0) onward = least(onward, pathCost[gate]);
  }
  if (node === reached.items[0] || onward === NEVER) return onward;
  for (let edge = faninStart[node], end = faninStart[node + 1]; edge < end; edge++) {
    const side = fanins[edge];
    if (copyOf[side >> 1] !== 0) onward += 1;
    else if (values[side] === 0) onward += kinds[node] === XOR ? least(cost[side], cost[side ^ 1]) : cost[side];
  }
  return onward;
}
