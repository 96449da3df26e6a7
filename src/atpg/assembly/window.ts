// Picks the part of the network that a formula covers: some of a stem's cone, and some of the good logic before it.

import { IntList, NodeQueue, reserve } from '../../support/assembly/storage';
import { NODES } from './host';
import { AND, fanoutStart, fanouts, kinds, liveEnd, observed, operands } from './network';
import { blank } from './witness';
import { spend } from './work';

// A node's roles.
export const IN_WINDOW: u8 = 1;
/** Its gate is in the formula. Without this, it is a source or is cut loose from its fanins. */
export const DEFINED: u8 = 2;
export const IN_CONE: u8 = 4;
/** The effect counts as seen here: at an output, or where it can leave the window. */
export const EXIT: u8 = 8;
/** The fault needs it true, or false. */
export const NEEDED_TRUE: u8 = 16;
export const NEEDED_FALSE: u8 = 32;

export const roles = reserve<u8>(NODES);
/** The window's nodes: nearest to the fault first, and in topological order after `closeWindow`. */
export const members = new IntList();
export let hasWholeCone = true;
export let hasWholeFanin = true;
const cone = new IntList();
const queue = new NodeQueue(NODES);

export function clearWindow(): void {
  for (let at = 0; at < members.length; at++) roles[members.items[at]] = 0;
  members.length = 0;
  hasWholeCone = true;
  hasWholeFanin = true;
}

export function include(node: i32, role: u8): void {
  if (roles[node] === 0) members.push(node);
  roles[node] |= role | IN_WINDOW;
}

/** Whether a fanin outside the cone holds the gate at 0 in every test. */
function isShut(gate: i32): bool {
  if (kinds[gate] !== AND) return false;
  for (let edge = 2 * gate; edge < 2 * gate + 2; edge++) {
    if (blank[operands[edge]] < 0 && operands[edge] >> 1 < cone.items[0]) return true;
  }
  return false;
}

/** Takes the nearest gates of a stem's cone. */
export function includeCone(stem: i32, most: i32): void {
  cone.length = 0;
  cone.push(stem);
  include(stem, IN_CONE);
  for (let index = 0; index < cone.length; index++) {
    const node = cone.items[index];
    if (observed[node]) roles[node] |= EXIT;
    const fits = cone.length + liveEnd[node] - fanoutStart[node] <= most;
    for (let at = fanoutStart[node]; at < liveEnd[node]; at++) {
      const gate = fanouts[at] >> 1;
      if (roles[gate] & IN_CONE || isShut(gate)) continue;
      if (fits) {
        include(gate, IN_CONE | DEFINED);
        cone.push(gate);
      } else {
        roles[node] |= EXIT;
        hasWholeCone = false;
        break;
      }
    }
  }
}

/** Takes the nearest `most` gates that feed the window, and puts it in order. */
export function closeWindow(most: i32): void {
  let left = most;
  for (let index = 0; index < members.length; index++) {
    const node = members.items[index];
    queue.add(node);
    if (kinds[node] < AND || (blank[2 * node] !== 0 && (roles[node] & IN_CONE) === 0)) continue;
    if ((roles[node] & DEFINED) === 0 && left-- <= 0 && !hasAllFanins(node)) hasWholeFanin = false;
    else {
      roles[node] |= DEFINED;
      for (let edge = 2 * node; edge < 2 * node + 2; edge++) include(operands[edge] >> 1, 0);
    }
  }
  for (let index = 0; index < members.length; index++) members.items[index] = queue.take();
  spend(2 * members.length);
}

function hasAllFanins(gate: i32): bool {
  return roles[operands[2 * gate] >> 1] !== 0 && roles[operands[2 * gate + 1] >> 1] !== 0;
}
