// Implication on the good circuit, the fault's cone and the learned clauses.
import {
  assigned,
  BY_DIFFERENCE,
  BY_GATE,
  BY_PATH,
  BY_VARIABLE,
  CLAUSES,
  CONE,
  DECIDED,
  imply,
  levelStart,
  listeners,
  literalAt,
  ruled,
  unassign,
  values,
} from './assignment';
import { forgetClauses, hasClauses, visitWatches } from './clauses';
import { coneEnd, copyOf, original, pathCost } from './cone';
import { NEVER } from './costs';
import { NODES } from './host';
import {
  AND,
  CONSTANT,
  FIRST_COPY,
  fanoutStart,
  fanouts,
  HELD,
  kinds,
  liveEnd,
  observed,
  operands,
  XOR,
} from './network';
import { applyRules } from './rules';
import { spend } from './work';

/** How many assignments follow from the constants alone. */
export const CONSTANTS = assumeConstants();

function assumeConstants(): i32 {
  forgetClauses();
  for (let node = 0; node < NODES; node++) if (kinds[node] === CONSTANT || kinds[node] === HELD) assume(2 * node + 1);
  propagate();
  return assigned;
}

/** Takes a literal as given. Call `propagate` afterwards. */
export function assume(literal: i32): bool {
  return imply(literal, DECIDED);
}

/** Tries an open literal on a new level. */
export function decide(literal: i32): bool {
  levelStart.push(assigned);
  imply(literal, DECIDED);
  return propagate();
}

/** Keeps the first `count` assignments, and forgets what was learned. */
export function retract(count: i32): void {
  unassign(count);
  levelStart.length = 0;
  forgetClauses();
}

/** Brings a newly opened cone up to date, and asks that the stem's effect get somewhere. */
export function enterCone(): bool {
  for (let copy = FIRST_COPY; copy < coneEnd; copy += 2) {
    if (pathCost[original[copy]] === NEVER) assume(2 * copy + 3);
    if (copy > FIRST_COPY && !checkGate(copy)) return false;
  }
  return assume(2 * FIRST_COPY + 2) && propagate();
}

export function propagate(): bool {
  while (ruled < assigned) {
    const from = ruled;
    if (!applyRules()) return false;
    for (let place = coneEnd > FIRST_COPY || hasClauses() ? from : ruled, end = ruled; place < end; place++) {
      const literal = literalAt(place);
      if (listeners[literal >> 1] !== 0 && !announce(literal)) return false;
    }
  }
  return true;
}

function announce(literal: i32): bool {
  const node = literal >> 1;
  if (node >= FIRST_COPY) {
    if (!(node & 1 ? propagatePath(node - 1) : propagateCopy(node))) return false;
  } else if (listeners[node] & CONE) {
    if (!(copyOf[node] === 0 ? checkReaders(node) : checkDifference(copyOf[node]))) return false;
  }
  return (listeners[node] & CLAUSES) === 0 || visitWatches(literal ^ 1);
}

/** Checks the copies of a node's readers. */
function checkReaders(node: i32): bool {
  const end = liveEnd[node];
  spend(1 + end - fanoutStart[node]);
  for (let at = fanoutStart[node]; at < end; at++) {
    const gate = copyOf[fanouts[at] >> 1];
    if (gate > FIRST_COPY && !checkGate(gate)) return false;
  }
  return true;
}

function checkGate(gate: i32): bool {
  const a = operands[2 * gate];
  const b = operands[2 * gate + 1];
  const left: i32 = values[a];
  const right: i32 = values[b];
  const output: i32 = values[2 * gate];
  const reason = 8 * gate + BY_GATE;
  if (kinds[gate] === XOR) {
    if (left * right !== 0) return imply(2 * gate + ((left === right) as i32), reason);
    if (output * (left + right) === 0) return true;
    return imply((left === 0 ? a : b) ^ ((left + right === output) as i32), reason);
  }
  if ((left | right) < 0) return imply(2 * gate + 1, 8 * ((a ^ ((a ^ b) & (right >> 1))) >> 1) + BY_VARIABLE);
  if (left + right === 2) return imply(2 * gate, reason);
  if (output === 0) return true;
  if (output > 0) return imply(a, 8 * gate + BY_VARIABLE) && imply(b, 8 * gate + BY_VARIABLE);
  return (left === right && a !== b) || imply((left === 0 ? a : b) ^ 1, reason);
}

function propagateCopy(copy: i32): bool {
  return (copy === FIRST_COPY || checkGate(copy)) && checkDifference(copy) && checkReaders(original[copy]);
}

function propagatePath(copy: i32): bool {
  const passes = values[2 * copy + 2] > 0;
  spend(2);
  if (passes && !(checkDifference(copy) && checkPath(copy))) return false;
  for (let edge = 2 * copy; edge < 2 * copy + 2 && copy > FIRST_COPY; edge++) {
    const source = operands[edge] >> 1;
    if (source >= FIRST_COPY) {
      if (!passes && !checkPath(source)) return false;
    } else if (passes && kinds[copy] === AND && !imply(operands[edge], 8 * (copy + 1) + BY_VARIABLE)) return false;
  }
  return true;
}

/** The effect passes only where the good and the faulty value differ. */
function checkDifference(copy: i32): bool {
  const node = original[copy];
  const good: i32 = values[2 * node];
  const faulty: i32 = values[2 * copy];
  const reason = 8 * copy + BY_DIFFERENCE;
  if (good !== 0 && faulty !== 0) return good !== faulty || imply(2 * copy + 3, reason);
  if (good === faulty || values[2 * copy + 2] <= 0) return true;
  return imply(2 * (good === 0 ? node : copy) + (good + faulty > 0 ? 1 : 0), reason);
}

/** An effect that passes a gate is observed there or passes one of its readers. */
function checkPath(copy: i32): bool {
  const node = original[copy];
  if (observed[node] || values[2 * copy + 2] < 0) return true;
  let way = 0;
  for (let at = fanoutStart[node]; at < liveEnd[node]; at++) {
    const gate = copyOf[fanouts[at] >> 1];
    if (gate === 0 || values[2 * gate + 2] < 0) continue;
    if (way !== 0) return true;
    way = gate;
  }
  if (way === 0) return imply(2 * copy + 3, 8 * copy + BY_PATH);
  return values[2 * copy + 2] === 0 || imply(2 * way + 2, 8 * copy + BY_PATH);
}
