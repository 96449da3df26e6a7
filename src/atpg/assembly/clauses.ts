// Clause learning. A clause rests on the givens at level 0, so it holds only until `forgetClauses`.

import { IntList, reserve } from '../../support/assembly/storage';
import {
  assigned,
  BY_CLAUSE,
  BY_DIFFERENCE,
  BY_GATE,
  BY_PATH,
  BY_RULE,
  BY_VARIABLE,
  CLAUSES,
  clashReason,
  clashVariable,
  imply,
  levelOf,
  levelStart,
  listeners,
  literalAt,
  noteLevels,
  PROVEN,
  reasons,
  trueLiteral,
  unassign,
  values,
} from './assignment';
import { copyOf, original } from './cone';
import { CAPACITY, fanoutStart, fanouts, liveEnd, operands } from './network';
import { variableOfRule } from './rules';
import { spend } from './work';

// A clause in the arena: its length, the next clause on each of its two watch lists, then its literals.
const LITERALS = 3;
/** A jump over more assignments than this would mostly make them again, so only the last level is taken back. */
const LONGEST_JUMP = 300;

/** The variables whose values clash. If it is empty, `learn` takes them from the `imply` that failed. */
export const conflict = new IntList();
const clauses = new IntList();
const watches = reserve<i32>(2 * CAPACITY);
const arena = new IntList();
const activity = reserve<f32>(CAPACITY);
const marked = reserve<u8>(CAPACITY);
const bumped = new IntList();
const learned = new IntList();
/** Learned clauses of one literal. */
const facts = new IntList();
let bump: f32 = 1;

export function forgetClauses(): void {
  for (let index = 0; index < clauses.length; index++) {
    const first = clauses.items[index] + LITERALS;
    watches[arena.items[first]] = 0;
    watches[arena.items[first + 1]] = 0;
  }
  for (let index = 0; index < bumped.length; index++) {
    activity[bumped.items[index]] = 0;
    listeners[bumped.items[index]] &= ~CLAUSES;
  }
  facts.length = 0;
  clauses.length = 0;
  bumped.length = 0;
  // No clause is at 0, which ends a watch list.
  arena.length = 1;
  bump = 1;
}

export function hasClauses(): bool {
  return clauses.length > 0;
}

/** Learns from the conflict, then jumps back and asserts that, or starts afresh. False if the givens clash. */
export function learn(restarts: bool): bool {
  if (conflict.length === 0) {
    explain(clashReason, clashVariable);
    conflict.push(clashVariable);
  }
  noteLevels();
  let level = 0;
  for (let index = 0; index < conflict.length; index++) level = max(level, levelOf[conflict.items[index]]);
  if (level > 0) resolve(level);
  conflict.length = 0;
  if (level === 0) return false;
  bump = min<f32>(bump * 1.05, 1e30);
  const literals = learned.items;
  for (let index = 1; index < learned.length; index++) {
    const literal = literals[index];
    marked[literal >> 1] = 0;
    if (levelOf[literal >> 1] <= levelOf[literals[1] >> 1]) continue;
    literals[index] = literals[1];
    literals[1] = literal;
  }
  let kept = learned.length === 1 ? 0 : levelOf[literals[1] >> 1];
  if (levelStart.items[level - 1] - levelStart.items[kept] > LONGEST_JUMP) kept = level - 1;
  if (restarts) kept = 0;
  unassign(levelStart.items[kept]);
  levelStart.length = kept;
  if (learned.length === 1) facts.push(literals[0]);
  else if (restarts && levelOf[literals[1] >> 1] > 0) storeLearned();
  else imply(literals[0], 8 * storeLearned() + BY_CLAUSE);
  for (let at = 0; at < facts.length; at++) imply(facts.items[at], PROVEN);
  return true;
}

/** Leaves in `learned` the clause at the first unique implication point of the conflict's level. */
function resolve(level: i32): void {
  learned.length = 1;
  let open = 0;
  let at = assigned;
  while (true) {
    spend(conflict.length);
    for (let index = 0; index < conflict.length; index++) {
      const variable = conflict.items[index];
      if (marked[variable] || levelOf[variable] === 0) continue;
      marked[variable] = 1;
      if (activity[variable] === 0) bumped.push(variable);
      activity[variable] += bump;
      if (levelOf[variable] === level) open++;
      else learned.push(trueLiteral(variable) ^ 1);
    }
    do at--;
    while (!marked[literalAt(at) >> 1]);
    marked[literalAt(at) >> 1] = 0;
    if (--open === 0) break;
    explain(reasons[at], literalAt(at) >> 1);
  }
  learned.items[0] = literalAt(at) ^ 1;
}

/** The most active open literal of the newest learned clause that is not yet true, or -1. */
export function pressingLiteral(): i32 {
  const items = arena.items;
  for (let index = clauses.length - 1; index >= 0 && index >= clauses.length - 32; index--) {
    const first = clauses.items[index] + LITERALS;
    let best = -1;
    let at = first + items[first - LITERALS] - 1;
    for (; at >= first && values[items[at]] <= 0; at--) {
      if (values[items[at]] === 0 && (best < 0 || activity[items[at] >> 1] > activity[best >> 1])) best = items[at];
    }
    if (at < first) return best;
  }
  return -1;
}

/** Leaves in `conflict` the variables that force `implied` for this reason. */
function explain(reason: i32, implied: i32): void {
  const subject = reason >> 3;
  const kind = reason & 7;
  conflict.length = 0;
  if (kind === BY_VARIABLE) conflict.push(subject);
  else if (kind === BY_RULE) for (let which = 0; which < 3; which++) blame(variableOfRule(subject, which), implied);
  else if (kind === BY_GATE) {
    blame(subject, implied);
    blame(operands[2 * subject] >> 1, implied);
    blame(operands[2 * subject + 1] >> 1, implied);
  } else if (kind === BY_DIFFERENCE) {
    blame(subject, implied);
    blame(subject + 1, implied);
    blame(original[subject], implied);
  } else if (kind === BY_PATH) {
    blame(subject + 1, implied);
    for (let at = fanoutStart[original[subject]]; at < liveEnd[original[subject]]; at++) {
      const gate = copyOf[fanouts[at] >> 1];
      if (gate !== 0) blame(gate + 1, implied);
    }
  } else if (kind === BY_CLAUSE) {
    const items = arena.items;
    for (let index = 0; index < items[subject]; index++) blame(items[subject + LITERALS + index] >> 1, implied);
  }
}

function blame(variable: i32, implied: i32): void {
  if (variable !== implied) conflict.push(variable);
}

function storeLearned(): i32 {
  const items = learned.items;
  const clause = arena.length;
  arena.push(learned.length);
  arena.push(watches[items[0]]);
  arena.push(watches[items[1]]);
  for (let index = 0; index < learned.length; index++) {
    arena.push(items[index]);
    listeners[items[index] >> 1] |= CLAUSES;
  }
  watches[items[0]] = clause;
  watches[items[1]] = clause;
  clauses.push(clause);
  return clause;
}

export function visitWatches(falsified: i32): bool {
  const items = arena.items;
  let link = 0;
  for (let clause = watches[falsified]; clause !== 0; ) {
    const first = clause + LITERALS;
    const slot = items[first] === falsified ? 0 : 1;
    const next = items[clause + 1 + slot];
    const other = items[first + 1 - slot];
    const end = first + items[clause];
    let at = values[other] > 0 ? end : first + 2;
    while (at < end && values[items[at]] < 0) at++;
    spend(1);
    if (at < end) {
      if (link === 0) watches[falsified] = next;
      else items[link] = next;
      items[first + slot] = items[at];
      items[clause + 1 + slot] = watches[items[at]];
      watches[items[at]] = clause;
      items[at] = falsified;
    } else {
      if (!imply(other, 8 * clause + BY_CLAUSE)) return false;
      link = clause + 1 + slot;
    }
    clause = next;
  }
  return true;
}
