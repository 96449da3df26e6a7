// The values that the search has assigned, in order, with the level and the reason of each. Level 0 is taken as given.

import { IntList, reserve, setSign } from '../../support/assembly/storage';
import { CAPACITY } from './network';

// Why a variable has its value, in the low three bits of a reason; the rest says which one.
export const BY_VARIABLE = 0;
export const BY_GATE = 1;
export const BY_DIFFERENCE = 2;
export const BY_PATH = 3;
export const BY_CLAUSE = 4;
export const DECIDED = 5;

/** By literal: 1 for true, -1 for false, 0 for open. */
export const values = reserve<i8>(2 * CAPACITY);
export const trail = reserve<i32>(CAPACITY);
/** By variable, its place on the trail; by place, the level and the reason. */
export const placeOf = reserve<i32>(CAPACITY);
export const levels = reserve<i32>(CAPACITY);
export const reasons = reserve<i32>(CAPACITY);
export const levelStart = new IntList();
export let assigned = 0;
export let propagated = 0;
/** After `imply` fails: the variable that has the other value already, and the reason that was given. */
export let clashVariable = 0;
export let clashReason = 0;

export function imply(literal: i32, reason: i32): bool {
  const value = values[literal];
  if (value === 0) inline.always(assign(literal, reason));
  else if (value < 0) {
    clashVariable = literal >> 1;
    clashReason = reason;
    return false;
  }
  return true;
}

/** Makes an open literal true. */
export function assign(literal: i32, reason: i32): void {
  const place = assigned++;
  setSign(values, literal >> 1, 1 - 2 * (literal & 1));
  placeOf[literal >> 1] = place;
  levels[place] = levelStart.length;
  reasons[place] = reason;
  trail[place] = literal;
}

/** The place of the next assignment whose consequences have not been drawn. */
export function nextToPropagate(): i32 {
  return propagated++;
}

/** Keeps the first `count` assignments. */
export function unassign(count: i32): void {
  for (let at = count, end = assigned; at < end; at++) setSign(values, trail[at] >> 1, 0);
  assigned = count;
  propagated = min(propagated, count);
}

export function trueLiteral(variable: i32): i32 {
  return 2 * variable + (values[2 * variable] > 0 ? 0 : 1);
}
