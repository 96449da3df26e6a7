// The entry of the pattern search, in AssemblyScript. `PatternSearch` in ../search.ts describes each export.

import { IntList, reserve } from '../../support/assembly/storage';
import { assigned, literalAt, values } from './assignment';
import { closeCone, followInCone, openCone } from './cone';
import { cost, NEVER } from './costs';
import { acceptsCareBits, INPUTS, NODES, TARGETS } from './host';
import { assume, CONSTANTS, enterCone, propagate, retract } from './implication';
import {
  ADDED,
  BLOCKED,
  goals,
  guide,
  IMPOSSIBLE,
  nextPattern,
  pattern,
  requiredIn,
  solve,
  UNDECIDED,
} from './justification';
import {
  conditionStart,
  conditions,
  FIRST_COPY,
  INPUT,
  inputOf,
  inputs,
  kinds,
  observed,
  parent,
  parentSide,
  reachedByUnknown,
  stemOf,
  targetNode,
  targetSide,
  targetStart,
  X,
} from './network';
import {
  blank,
  changes,
  clearWitness,
  copyToWitness,
  keepChanges,
  keepComplete,
  signs,
  simulateStimulus,
  stimulus,
  undoChanges,
  writeStimulus,
} from './witness';
import { spend, work } from './work';

export { faultDifficulty } from './costs';
export { reseed } from './justification';
export { encode, exclude, writeSolution } from './miter';
export { solve as solveFormula } from './sat/solver';
export { work, writeStimulus };

const TRUE = 1;

/** Per target, the inverse of the literal that blocked it last: very likely to block it again. */
const blocker = reserve<i32>(TARGETS);
/** Per stem, the pattern in which its flip was made observable. */
const observableIn = reserve<i32>(NODES);
const forHost = new IntList();
let following = false;
let workBeforeAdd: f64 = 0;

export function lastWork(): i32 {
  return (work() - workBeforeAdd) as i32;
}

export function stimulusAddress(): usize {
  return changetype<usize>(stimulus);
}

export function listAddress(): usize {
  return changetype<usize>(forHost.items);
}

export function isTied(literal: i32): bool {
  return blank[literal] > 0;
}

export function isControllable(literal: i32): bool {
  return cost[literal] < NEVER;
}

export function begin(): void {
  retract(CONSTANTS);
  clearWitness();
  nextPattern();
}

export function setGuide(copy: bool): void {
  simulateStimulus(guide);
  if (copy) copyToWitness(guide);
}

export function fix(): void {
  for (let input = 0; input < INPUTS; input++)
    if (stimulus[input] !== X) assume(2 * inputs[input] + 1 - stimulus[input]);
  propagate();
  setGuide(true);
}

export function add(fault: i32, conflictLimit: i32, followGuide: bool, gated: bool): i32 {
  following = followGuide;
  keepComplete(gated);
  workBeforeAdd = work();
  let outcome = BLOCKED;
  for (let target = targetStart[fault]; target < targetStart[fault + 1]; target++) {
    if (values[blocker[target]] > 0 || !listConditions(target)) continue;
    const result = addTarget(target, conflictLimit, gated);
    if (result === ADDED) return result;
    if (outcome !== UNDECIDED) outcome = result;
  }
  return outcome;
}

/** Lists the values for the host, and gives their number. */
export function necessaryValues(target: i32): i32 {
  const before = assigned;
  const stem = stemToObserve(target);
  following = false;
  if (listConditions(target) && assumeGoals() && stem >= 0 && openCone(stem)) enterCone();
  forHost.length = 0;
  for (let at = before; at < assigned; at++) if (literalAt(at) >> 1 < FIRST_COPY) forHost.push(literalAt(at));
  retract(before);
  closeCone();
  return forHost.length;
}

/** Lists as goals the values that take a target's effect to its stem. False if one is already ruled out. */
function listConditions(target: i32): bool {
  goals.length = 0;
  for (let at = conditionStart[target]; at < conditionStart[target + 1]; at++) {
    if (!listCondition(target, conditions[at])) return false;
  }
  for (let node = targetNode[target], side = targetSide[target]; node >= 0; node = parent[node]) {
    if (side >= 0 && side !== TRUE && !listCondition(target, side)) return false;
    side = parentSide[node];
  }
  return true;
}

function listCondition(target: i32, literal: i32): bool {
  if (values[literal] < 0) {
    blocker[target] = literal ^ 1;
    return false;
  }
  goals.push(literal);
  return isControllable(literal) && (!following || guide[literal] > 0);
}

function assumeGoals(): bool {
  for (let index = 0; index < goals.length; index++) if (!assume(goals.items[index])) return false;
  return propagate();
}

/** The stem whose effect still has to be taken to an output, or -1. */
function stemToObserve(target: i32): i32 {
  if (targetNode[target] < 0) return -1;
  const stem = stemOf[targetNode[target]];
  return observableIn[stem] === pattern || (observed[stem] && !reachedByUnknown[stem]) ? -1 : stem;
}

function addTarget(target: i32, conflictLimit: i32, gated: bool): i32 {
  const before = assigned;
  const stem = stemToObserve(target);
  spend(goals.length);
  let possible = assumeGoals();
  const excited = assigned;
  if (possible && stem >= 0) possible = openCone(stem) && (!following || followInCone(guide)) && enterCone();
  let outcome = possible ? solve(conflictLimit, following) : IMPOSSIBLE;
  if (outcome === ADDED && gated && !passCareBits()) outcome = UNDECIDED;
  retract(outcome === ADDED ? excited : before);
  closeCone();
  if (outcome !== ADDED) {
    undoChanges();
    return outcome;
  }
  keepChanges();
  assumeGoals();
  for (let index = 0; index < goals.length; index++) requiredIn[goals.items[index] >> 1] = pattern;
  if (stem >= 0) observableIn[stem] = pattern;
  return outcome;
}

function passCareBits(): bool {
  forHost.length = 0;
  for (let index = 0; index < changes.length; index++) {
    const node = changes.items[index] >> 2;
    if (kinds[node] !== INPUT) continue;
    forHost.push(2 * inputOf[node] + (signs[2 * node] > 0 ? 1 : 0));
    goals.push(2 * node + (signs[2 * node] > 0 ? 0 : 1));
  }
  return acceptsCareBits(listAddress(), forHost.length);
}
