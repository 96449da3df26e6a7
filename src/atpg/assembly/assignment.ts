// The values that the search has assigned, in order, with the reason of each. Level 0 is taken as given.

import { IntList, reserve, setSign } from '../../support/assembly/storage';
import { CAPACITY } from './network';

// Why a variable has its value, in the low three bits of a reason; the rest says which one.
export const BY_RULE = 0;
export const BY_VARIABLE = 1;
export const BY_GATE = 2;
export const BY_DIFFERENCE = 3;
export const BY_PATH = 4;
export const BY_CLAUSE = 5;
export const DECIDED = 6;
/** It follows from level 0, on whatever level it stands. */
export const PROVEN = 7;

export const CONE: u8 = 1;
export const CLAUSES: u8 = 2;

/** By literal: 1 for true, -1 for false, 0 for open. */
export const values = reserve<i8>(2 * CAPACITY);
/** Twice each true literal, plus 1 if it is a gate that its own fanins decide. */
export const trail = reserve<i32>(CAPACITY + 1);
export const reasons = reserve<i32>(CAPACITY + 1);
/** By variable, what beside the rules must hear of its value. */
export const listeners = reserve<u8>(CAPACITY);
export const levelStart = new IntList();
export let assigned = 0;
/** After `imply` fails: the variable that has the other value already, and the reason that was given. */
export let clashVariable = 0;
export let clashReason = 0;
/** How many assignments have had their consequences drawn. */
export let ruled = 0;
/** Levels are only needed in a conflict, so they are noted then. */
export const levelOf = reserve<i32>(CAPACITY);
let levelled = 0;

export function imply(literal: i32, reason: i32): bool {
  const value = values[literal];
  if (value === 0) {
    setSign(values, literal >> 1, 1 - 2 * (literal & 1));
    reasons[assigned] = reason;
    trail[assigned++] = 2 * literal;
  } else if (value < 0) {
    clashVariable = literal >> 1;
    clashReason = reason;
    return false;
  }
  return true;
}

export function setRuled(place: i32, count: i32): void {
  ruled = place;
  assigned = count;
}

export function literalAt(place: i32): i32 {
  return trail[place] >> 1;
}

export function noteLevels(): void {
  for (let level = levelStart.length, at = assigned; at > levelled; level--) {
    const first = level === 0 ? levelled : max(levelled, levelStart.items[level - 1]);
    while (at > first) levelOf[trail[--at] >> 2] = level & -((reasons[at] !== PROVEN) as i32);
  }
  levelled = assigned;
}

/** Keeps the first `count` assignments. */
export function unassign(count: i32): void {
  for (let at = count, end = assigned; at < end; at++) setSign(values, trail[at] >> 2, 0);
  assigned = count;
  ruled = min(ruled, count);
  levelled = min(levelled, count);
}

export function trueLiteral(variable: i32): i32 {
  return 2 * variable + ((values[2 * variable] <= 0) as i32);
}
