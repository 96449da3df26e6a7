// Chooses a path for a fault's effect, and changes the witness's inputs until they give the values it needs.

import { IntList, reserve } from '../../support/assembly/storage';
import { trueLiteral, values } from './assignment';
import { conflict, learn, pressingLiteral } from './clauses';
import { coneEnd, copyOf, original, pathCost } from './cone';
import { cost, least, NEVER } from './costs';
import { NODES } from './host';
import { decide, propagate } from './implication';
import { CAPACITY, FIRST_COPY, fanoutStart, fanouts, INPUT, kinds, liveEnd, observed, operands, XOR } from './network';
import { scramble } from './scramble';
import { askFor, changes, setInput, settleWitness, signs } from './witness';
import { spend } from './work';

// In the order of `OUTCOMES` in ../search.ts.
export const ADDED = 0;
export const BLOCKED = 1;
export const IMPOSSIBLE = 2;
export const UNDECIDED = 3;

/** After so many conflicts an early choice is likely to blame, so all are made again, with other luck. */
const RESTART_CONFLICTS = 32;

/** The good values that the fault in hand requires. */
export const goals = new IntList();
/** The signs of a pattern whose choices the search can be told to follow. */
export const guide = reserve<i8>(2 * CAPACITY);
/** Counts the patterns begun, from 1. */
export let pattern = 1;
/** Per node, the pattern in which it became a requirement. */
export const requiredIn = reserve<i32>(NODES);
/** Earlier requirements that the fault in hand disturbed. */
const disturbed = new IntList();
const stack = new IntList();
const flips = new IntList();
const expanded = new IntList();
const visited = reserve<i32>(CAPACITY);
let visit = 0;
let seed = 1;
let following = false;
/** Whether an unknown source forced a step that proves nothing. */
let guessed = false;

export function nextPattern(): void {
  pattern++;
  seed++;
}

export function reseed(to: i32): void {
  seed = to;
}

/** Extends the assumed goals and the open cone to a test. */
export function solve(conflictLimit: i32, followGuide: bool): i32 {
  const given = goals.length;
  following = followGuide;
  guessed = false;
  disturbed.length = 0;
  for (let conflicts = 0; conflicts <= conflictLimit; conflicts++) {
    goals.length = given;
    if (propagate() && settleClauses() && justifyEffect() && repairWitness()) return ADDED;
    const restarts = (conflicts + 1) % RESTART_CONFLICTS === 0;
    if (!learn(restarts)) return guessed ? UNDECIDED : IMPOSSIBLE;
    if (restarts) seed++;
  }
  return UNDECIDED;
}

/** Stays with the last conflicts until they are resolved, which is what makes proofs short. */
function settleClauses(): bool {
  for (let literal = pressingLiteral(); literal >= 0; literal = pressingLiteral()) if (!decide(literal)) return false;
  return true;
}

/** The reader by which the effect goes on most cheaply. */
function nextOnPath(node: i32): i32 {
  let next = -1;
  let lowest = NEVER;
  for (let at = fanoutStart[node]; at < liveEnd[node]; at++) {
    const gate = fanouts[at] >> 1;
    if (copyOf[gate] === 0 || values[2 * copyOf[gate] + 2] < 0) continue;
    const price: f32 = values[2 * copyOf[gate] + 2] > 0 ? -1 : (1 + pathCost[gate]) * jitter(gate);
    if (next >= 0 && price >= lowest) continue;
    next = gate;
    lowest = price;
  }
  return next;
}

/** Takes the effect to an output, and lists as goals the good values on which that rests. */
function justifyEffect(): bool {
  if (coneEnd === FIRST_COPY) return true;
  const stem = original[FIRST_COPY];
  let node = stem;
  while (!observed[node]) {
    node = nextOnPath(node);
    if (values[2 * copyOf[node] + 2] === 0 && !decide(2 * copyOf[node] + 2)) return false;
  }
  if (!decideEither(stem) || !decideEither(node)) return false;
  goals.push(trueLiteral(node));
  stack.length = 0;
  stack.push(trueLiteral(copyOf[node]));
  visit++;
  while (stack.length > 0) {
    const literal = stack.items[--stack.length];
    const variable = literal >> 1;
    if (visited[variable] === visit) continue;
    visited[variable] = visit;
    if (variable < FIRST_COPY) goals.push(literal);
    else if (variable === FIRST_COPY) goals.push(trueLiteral(stem));
    else if (!expand(literal)) return false;
  }
  return true;
}

/** Changes inputs until the witness meets the goals and every earlier requirement. */
function repairWitness(): bool {
  do {
    stack.length = 0;
    flips.length = 0;
    expanded.length = 0;
    for (let index = 0; index < disturbed.length; index++) stack.push(disturbed.items[index]);
    for (let index = 0; index < goals.length; index++) stack.push(goals.items[index]);
    visit++;
    while (stack.length > 0) {
      const literal = stack.items[--stack.length];
      const node = literal >> 1;
      if (signs[literal] > 0 || visited[node] === visit) continue;
      visited[node] = visit;
      if (kinds[node] === INPUT) flips.push(literal);
      else if (!expand(literal)) return false;
      else expanded.push(node);
    }
    for (let index = 0; index < expanded.length; index++) askFor(expanded.items[index]);
    const seen = changes.length;
    for (let index = 0; index < flips.length; index++) setInput(flips.items[index]);
    settleWitness();
    for (let index = seen; index < changes.length; index++) {
      // A node that was unknown met no requirement.
      if ((changes.items[index] & 3) === 1) continue;
      const node = changes.items[index] >> 2;
      if (requiredIn[node] === pattern) disturbed.push(trueLiteral(node));
    }
  } while (flips.length > 0);
  return true;
}

/** Pushes fanin values that give a gate its assigned value, deciding on them if need be. */
function expand(literal: i32): bool {
  const gate = literal >> 1;
  const a = operands[2 * gate];
  const b = operands[2 * gate + 1];
  spend(3);
  if (cost[literal] === NEVER) return refuse(gate);
  if (kinds[gate] === XOR) {
    if (!decideEither(a >> 1) || !decideEither(b >> 1)) return false;
    stack.push(trueLiteral(a >> 1));
    stack.push(trueLiteral(b >> 1));
  } else if ((literal & 1) === 0) {
    stack.push(a);
    stack.push(b);
  } else {
    const priceA = priceOf(a ^ 1);
    const priceB = priceOf(b ^ 1);
    if (least(priceA, priceB) === NEVER) {
      if (values[a] > 0) conflict.push(a >> 1);
      if (values[b] > 0) conflict.push(b >> 1);
      return refuse(gate);
    }
    const best = (priceB < priceA ? b : a) ^ 1;
    if (values[best] === 0 && !decide(best)) return false;
    stack.push(best);
  }
  return true;
}

/** Ranks ways to justify a value: what is assigned anyway, then what the witness has, then what is cheap. */
function priceOf(literal: i32): f32 {
  const value = values[literal];
  if (value < 0 || cost[literal] === NEVER || (following && guide[literal] <= 0)) return NEVER;
  const price = cost[literal] * jitter(literal);
  const sign: i32 = literal >> 1 < FIRST_COPY ? signs[literal] : 0;
  if (value > 0) return sign > 0 ? 0 : price * 1e-12;
  return sign > 0 ? price * 1e-3 : sign < 0 ? price * 4 : price;
}

/** A factor from 1 to 2 that differs from pattern to pattern, so that near ties do not always fall the same way. */
function jitter(literal: i32): f32 {
  return 1 + ((scramble(literal, seed) >>> 24) as f32) / 256;
}

function decideEither(node: i32): bool {
  return values[2 * node] !== 0 || decide(2 * node + (priceOf(2 * node) <= priceOf(2 * node + 1) ? 0 : 1));
}

/** A value that only an unknown source could give is treated as a conflict, though it proves nothing. */
function refuse(gate: i32): bool {
  guessed = true;
  conflict.push(gate);
  return false;
}
