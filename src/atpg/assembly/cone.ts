// A faulty copy of the gates that one flipped stem can still reach. Copies are nodes after the network's own, at
// every second index; the index after a copy stands for "the effect passes through here".

import { IntList, NodeQueue, reserve, setSign } from '../../support/assembly/storage';
import { CONE, listeners, values } from './assignment';
import { cost, costGate, least, NEVER } from './costs';
import { NODES } from './host';
import { CAPACITY, FIRST_COPY, fanoutStart, fanouts, INPUT, kinds, liveEnd, observed, operands } from './network';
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
  for (let index = 0; index < reached.length; index++) {
    const node = reached.items[index];
    if (copyOf[node] === 0) continue;
    const copy = coneEnd;
    coneEnd += 2;
    copyOf[node] = copy;
    original[copy] = node;
    listeners[node] = listeners[copy] = listeners[copy + 1] = CONE;
    if (node === stem) {
      kinds[copy] = INPUT;
      cost[2 * copy] = cost[2 * node + 1];
      cost[2 * copy + 1] = cost[2 * node];
    } else {
      kinds[copy] = kinds[node];
      operands[2 * copy] = inline.always(readInCone(operands[2 * node]));
      operands[2 * copy + 1] = inline.always(readInCone(operands[2 * node + 1]));
      inline.always(costGate(copy));
    }
  }
  return true;
}

/** The literal that a copy reads in place of this one. */
function readInCone(literal: i32): i32 {
  const copy = copyOf[literal >> 1];
  listeners[literal >> 1] = CONE;
  return 2 * copy + (literal & (1 | -((copy === 0) as i32)));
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
  for (let copy = FIRST_COPY; copy < coneEnd; copy += 2) {
    const node = original[copy];
    listeners[node] = listeners[operands[2 * node] >> 1] = listeners[operands[2 * node + 1] >> 1] = 0;
  }
  reached.length = 0;
  coneEnd = FIRST_COPY;
}

function reach(stem: i32): void {
  queue.add(stem);
  while (queue.length > 0) {
    const node = inline.always(queue.take());
    copyOf[node] = 1;
    inline.always(reached.push(node));
    for (let at = fanoutStart[node], end = liveEnd[node]; at < end; at++) {
      const gate = fanouts[at] >> 1;
      // If its other fanin turns out to be in the cone, that one adds it.
      const isShut = inline.always(shuts(operands[2 * gate])) | inline.always(shuts(operands[2 * gate + 1]));
      inline.always(queue.addIf(gate, (isShut ^ 1) | (kinds[gate] & 1)));
    }
  }
  spend(2 * reached.length);
}

/** 1 if a literal is false, and not in the cone so far. */
function shuts(literal: i32): i32 {
  return ((values[literal] as i32) >>> 31) & ~copyOf[literal >> 1];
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
    onward = least(onward, pathCost[gate] + onlyIf((copyOf[gate] === 0) as i32, NEVER));
  }
  if (node === reached.items[0]) return onward;
  return (
    onward +
    inline.always(costOfFanin(node, operands[2 * node])) +
    inline.always(costOfFanin(node, operands[2 * node + 1]))
  );
}

function costOfFanin(gate: i32, literal: i32): f32 {
  const isInCone = (copyOf[literal >> 1] !== 0) as i32;
  const price = least(cost[literal], cost[literal ^ (kinds[gate] & 1)]);
  return onlyIf(isInCone, 1) + onlyIf(~isInCone & ((values[literal] === 0) as i32), price);
}

/** The price or 0, without a branch. */
function onlyIf(flag: i32, price: f32): f32 {
  return reinterpret<f32>(reinterpret<i32>(price) & -flag);
}
