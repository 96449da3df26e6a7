// "Some stimulus detects this target", as a formula on a window. What lies outside is taken to favour detection, so a
// formula without a solution proves that there is no test, and one on the whole network is exact.

import { IntList, reserve } from '../../support/assembly/storage';
import { cost, NEVER } from './costs';
import { INPUTS, NODES } from './host';
import {
  AND,
  conditionStart,
  conditions,
  fanoutStart,
  fanouts,
  inputs,
  kinds,
  liveEnd,
  operands,
  parent,
  parentSide,
  reachedByUnknown,
  stemOf,
  targetNode,
  targetSide,
  X,
  XOR,
} from './network';
import { and2, forgetGates, or2, xor2 } from './sat/gates';
import { addBinary, addListed, addTernary, addUnit, clearFormula, listed } from './sat/solver';
import { FALSE, newVariable, TRUE, values } from './sat/variables';
import { scramble } from './scramble';
import {
  clearWindow,
  closeWindow,
  DEFINED,
  EXIT,
  hasWholeCone,
  hasWholeFanin,
  IN_CONE,
  include,
  includeCone,
  members,
  NEEDED_FALSE,
  NEEDED_TRUE,
  roles,
} from './window';
import { blank, stimulus } from './witness';

/** For each literal of the network, the solver's literal for "is known to be true", without and with the fault. */
const good = reserve<i32>(2 * NODES);
const faulty = reserve<i32>(2 * NODES);
/** By node of the cone: "the effect goes this way". */
const passes = reserve<i32>(NODES);
const mustBeKnown = new IntList();
let stem = -1;
let seed = 0;

/** Builds the formula on a window of about these many gates after and before the fault. Says whether it is exact. */
export function encode(target: i32, coneGates: i32, faninGates: i32, guessSeed: i32): bool {
  seed = guessSeed;
  clearFormula();
  forgetGates();
  clearWindow();
  includeConditions(target);
  stem = targetNode[target] < 0 ? -1 : stemOf[targetNode[target]];
  if (stem >= 0) includeCone(stem, coneGates);
  closeWindow(faninGates);
  for (let index = 0; index < members.length; index++) encodeNode(members.items[index]);
  for (let index = 0; index < mustBeKnown.length; index++) {
    addBinary(good[mustBeKnown.items[index]], good[mustBeKnown.items[index] ^ 1]);
  }
  for (let index = members.length - 1; index >= 0; index--) {
    if (roles[members.items[index]] & IN_CONE) encodePassage(members.items[index]);
  }
  if (stem >= 0) addUnit(passes[stem]);
  return hasWholeCone && hasWholeFanin;
}

/** Demands a test that differs from the exchanged stimulus, in an input of the window or in any. */
export function exclude(inAnyInput: bool): void {
  for (let input = 0; input < INPUTS && inAnyInput; input++) {
    if (roles[inputs[input]] !== 0) continue;
    include(inputs[input], 0);
    encodeNode(inputs[input]);
  }
  for (let input = 0; input < INPUTS; input++) {
    if (roles[inputs[input]] !== 0) listed.push(good[2 * inputs[input] + stimulus[input]]);
  }
  addListed();
}

/** Writes the solution to the exchanged stimulus. */
export function writeSolution(): void {
  for (let input = 0; input < INPUTS; input++) {
    stimulus[input] = roles[inputs[input]] === 0 ? X : values[good[2 * inputs[input]]] > 0 ? 1 : 0;
  }
}

function includeConditions(target: i32): void {
  mustBeKnown.length = 0;
  for (let at = conditionStart[target]; at < conditionStart[target + 1]; at++) need(conditions[at]);
  for (let node = targetNode[target], side = targetSide[target]; node >= 0; node = parent[node]) {
    if (side >= 0) need(side);
    else if (reachedByUnknown[~side >> 1]) {
      include(~side >> 1, 0);
      mustBeKnown.push(~side);
    }
    side = parentSide[node];
  }
}

function need(literal: i32): void {
  include(literal >> 1, literal & 1 ? NEEDED_FALSE : NEEDED_TRUE);
}

function encodeNode(node: i32): void {
  const role = roles[node];
  if (role & DEFINED) encodeGate(node, good);
  else encodeSource(node);
  if (role & NEEDED_TRUE) addUnit(good[2 * node]);
  if (role & NEEDED_FALSE) addUnit(good[2 * node + 1]);
  if (node === stem) setRails(faulty, node, good[2 * node + 1], good[2 * node]);
  else if (role & IN_CONE) encodeGate(node, faulty);
  else setRails(faulty, node, good[2 * node], good[2 * node + 1]);
}

function setRails(rails: StaticArray<i32>, node: i32, one: i32, zero: i32): void {
  rails[2 * node] = one;
  rails[2 * node + 1] = zero;
}

/**
 * A test works whatever the unknown values are, so they may be taken as free. They must be, if the cone is cut: the
 * fault could make a value known beyond the window.
 */
function encodeSource(node: i32): void {
  if (blank[2 * node] !== 0) {
    setRails(good, node, blank[2 * node] > 0 ? TRUE : FALSE, blank[2 * node] > 0 ? FALSE : TRUE);
    return;
  }
  const value = newVariable(scramble(node, seed) >>> 31 !== 0);
  const canBeOne = !hasWholeCone || cost[2 * node] < NEVER;
  const canBeZero = !hasWholeCone || cost[2 * node + 1] < NEVER;
  setRails(good, node, canBeOne ? value : FALSE, canBeZero ? value ^ 1 : FALSE);
}

function encodeGate(node: i32, rails: StaticArray<i32>): void {
  const a = rails[operands[2 * node]];
  const b = rails[operands[2 * node + 1]];
  const notA = rails[operands[2 * node] ^ 1];
  const notB = rails[operands[2 * node + 1] ^ 1];
  if ((a ^ notA) === 1 && (b ^ notB) === 1) {
    const one = kinds[node] === XOR ? xor2(a, b) : and2(a, b);
    setRails(rails, node, one, one ^ 1);
  } else if (kinds[node] === XOR)
    setRails(rails, node, or2(and2(a, notB), and2(notA, b)), or2(and2(a, b), and2(notA, notB)));
  else setRails(rails, node, and2(a, b), or2(notA, notB));
}

/** An effect passes a node whose two values differ, on to an exit or a reader that it passes too. */
function encodePassage(node: i32): void {
  passes[node] = FALSE;
  if (good[2 * node] === faulty[2 * node] && good[2 * node + 1] === faulty[2 * node + 1]) return;
  const here = newVariable(false);
  passes[node] = here;
  addTernary(here ^ 1, good[2 * node], faulty[2 * node]);
  addTernary(here ^ 1, good[2 * node + 1], faulty[2 * node + 1]);
  for (let edge = 2 * node; edge < 2 * node + 2 && node !== stem && kinds[node] === AND; edge++) {
    if (good[operands[edge]] === faulty[operands[edge]]) addBinary(here ^ 1, good[operands[edge]]);
  }
  if (roles[node] & EXIT) return;
  listed.push(here ^ 1);
  for (let at = fanoutStart[node]; at < liveEnd[node]; at++) {
    const gate = fanouts[at] >> 1;
    // A gate that reads the node twice is listed twice in a row.
    if (roles[gate] & IN_CONE && listed.items[listed.length - 1] !== passes[gate]) listed.push(passes[gate]);
  }
  addListed();
}
