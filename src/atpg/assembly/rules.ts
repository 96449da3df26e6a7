// The good circuit as rules: once some literal is true, one of two others must be. Most of the search's time goes here,
// and whether a rule fires cannot be predicted, so they are all of one form and are applied without a branch.

import { reserve } from '../../support/assembly/storage';
import { assigned, BY_RULE, imply, reasons, ruled, setRuled, trail, values } from './assignment';
import { NODES } from './host';
import { AND, CAPACITY, kinds, operands, XOR } from './network';
import { spend } from './work';

const FALSE = 0;
const IN_VAIN = 2 * CAPACITY;
const RULE_BYTES = 8;

/**
 * By entry of the trail: the address of the first rule that it sets off. A literal's rules on its own gate come before
 * those on its readers, and are skipped if the gate's fanins decide it. A rule is the two entries that it may add.
 */
const firstRule = reserve<i32>(4 * CAPACITY + 1);
let rules: usize = 0;
/** By rule, the variable that sets it off. */
let triggers = reserve<i32>(0);
layOut();

function layOut(): void {
  visitClauses(false);
  let bytes = 0;
  for (let entry = 0; entry <= 4 * NODES; entry++) firstRule[entry] = bytes += firstRule[entry];
  rules = heap.alloc(bytes);
  triggers = reserve<i32>(bytes / RULE_BYTES);
  visitClauses(true);
}

/** Counts each entry's rules, or with `writes` fills them in from the end. */
function visitClauses(writes: bool): void {
  for (let gate = 0; gate < NODES; gate++) {
    const a = operands[2 * gate];
    const b = operands[2 * gate + 1];
    if (kinds[gate] === AND) {
      addClause(2 * gate + 1, a, a, writes);
      if (a !== b) addClause(2 * gate + 1, b, b, writes);
      addClause(2 * gate, a ^ 1, b ^ 1, writes);
    } else if (kinds[gate] === XOR) {
      for (let row = 0; row < 4; row++)
        addClause(2 * gate + ((row ^ (row >> 1) ^ 1) & 1), a ^ (row & 1), b ^ (row >> 1), writes);
    }
  }
}

function addClause(output: i32, a: i32, b: i32, writes: bool): void {
  if ((a ^ b) === 1) return;
  const other = a === b ? FALSE : b;
  addRule(2 * (output ^ 1), 2 * a, 2 * other, writes);
  addRule(2 * (a ^ 1) + 1, 2 * output + 1, 2 * other, writes);
  if (a !== b) addRule(2 * (b ^ 1) + 1, 2 * output + 1, 2 * a, writes);
}

function addRule(entry: i32, first: i32, second: i32, writes: bool): void {
  firstRule[entry] += writes ? -RULE_BYTES : RULE_BYTES;
  if (!writes) return;
  store<i32>(rules + firstRule[entry], first);
  store<i32>(rules + firstRule[entry], second, 4);
  triggers[firstRule[entry] / RULE_BYTES] = entry >> 2;
}

/** One of the three variables of a rule, which is the subject of a reason. A rule of two has the constant too. */
export function variableOfRule(rule: i32, which: i32): i32 {
  return which === 2 ? triggers[rule] : load<i32>(rules + RULE_BYTES * rule + 4 * which) >> 2;
}

/** Draws all that the good circuit implies. False on a conflict. */
export function applyRules(): bool {
  const signs = changetype<usize>(values);
  const entries = trail;
  const causes = reasons;
  const starts = firstRule;
  const base = rules;
  const inVain = IN_VAIN;
  let place = ruled;
  let count = assigned;
  let bytes = 0;
  for (; place < count; place++) {
    const entry = entries[place];
    let at = starts[entry];
    const end = starts[(entry | 1) + 1];
    bytes += end - at;
    for (; at < end; at += RULE_BYTES) {
      const first = load<i32>(base + at);
      const second = load<i32>(base + at, 4);
      const sign: i32 = load<i8>(signs + (first >> 1));
      const sum = sign + load<i8>(signs + (second >> 1));
      if (sum === -2) {
        setRuled(place, count);
        spend(bytes / RULE_BYTES);
        return imply(first >> 1, at + BY_RULE);
      }
      const fires = (sum === -1) as i32;
      const implied = first ^ ((first ^ second) & sign);
      entries[count] = implied;
      causes[count] = at + BY_RULE;
      count += fires;
      const literal = inVain ^ ((inVain ^ (implied >> 1)) & -fires);
      store<i8>(signs + literal, 1);
      store<i8>(signs + (literal ^ 1), -1);
    }
  }
  spend(bytes / RULE_BYTES + place - ruled);
  setRuled(place, count);
  return true;
}
