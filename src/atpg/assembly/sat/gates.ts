// Gates as clauses. Constants are folded, and each distinct gate of two literals is made once.

import { reserve } from '../../../support/assembly/storage';
import { spend } from '../work';
import { addBinary, addTernary } from './solver';
import { FALSE, guessOf, newVariable, TRUE, values } from './variables';

/** Four numbers a slot: the formula that filled it, the two operands (the larger first for an XOR), and the gate. */
const SLOTS = 1 << 16;
const table = reserve<i32>(4 * SLOTS);
let formula = 0;

export function forgetGates(): void {
  formula++;
}

function settled(literal: i32): i32 {
  return values[literal] === 0 ? literal : values[literal] > 0 ? TRUE : FALSE;
}

/** A gate that comes later takes the slot over, which loses only a chance to share. */
function slotOf(a: i32, b: i32): i32 {
  return 4 * (((a * 0x9e3779b1 + b) * 0x85ebca6b) >>> 16);
}

function holds(slot: i32, a: i32, b: i32): bool {
  return table[slot] === formula && table[slot + 1] === a && table[slot + 2] === b;
}

function fill(slot: i32, a: i32, b: i32, guess: bool): i32 {
  table[slot] = formula;
  table[slot + 1] = a;
  table[slot + 2] = b;
  table[slot + 3] = newVariable(guess);
  spend(6);
  return table[slot + 3];
}

export function and2(left: i32, right: i32): i32 {
  const a = min(settled(left), settled(right));
  const b = max(settled(left), settled(right));
  if (a === FALSE || (a ^ b) === 1) return FALSE;
  if (a === TRUE || a === b) return b;
  const slot = slotOf(a, b);
  if (holds(slot, a, b)) return table[slot + 3];
  const gate = fill(slot, a, b, guessOf(a) && guessOf(b));
  addBinary(gate ^ 1, a);
  addBinary(gate ^ 1, b);
  addTernary(gate, a ^ 1, b ^ 1);
  return gate;
}

export function or2(left: i32, right: i32): i32 {
  return and2(left ^ 1, right ^ 1) ^ 1;
}

export function xor2(left: i32, right: i32): i32 {
  const inverted = (settled(left) ^ settled(right)) & 1;
  const a = max(settled(left), settled(right)) & ~1;
  const b = min(settled(left), settled(right)) & ~1;
  if (a === b) return inverted;
  if (b === FALSE) return a ^ inverted;
  const slot = slotOf(a, b);
  if (holds(slot, a, b)) return table[slot + 3] ^ inverted;
  const gate = fill(slot, a, b, guessOf(a) !== guessOf(b));
  addTernary(gate ^ 1, a, b);
  addTernary(gate ^ 1, a ^ 1, b ^ 1);
  addTernary(gate, a ^ 1, b);
  addTernary(gate, a, b ^ 1);
  return gate ^ inverted;
}
