// The good circuit as rules: once some literal is true, one of two others must be. Most of the search's time goes here,
// and whether a rule fires cannot be predicted, so they are all of one form and are applied without a branch.

import { reserve } from '../../support/assembly/storage';
import { assigned, BY_RULE, imply, reasons, ruled, setRuled, trail, values } from './assignment';
import { NODES } from './host';
import { AND, CAPACITY, kinds, operands, XOR } from './network';
import { spend } from './work';

const FALSE = 0;
const RULE_BYTES = 8;
/** The most entries of the trail that are taken at once. */
const WAVE = 256;

/**
 * By entry of the trail: the address of the first rule that it sets off. A literal's rules on its own gate come before
 * those on its readers, and are skipped if the gate's fanins decide it. A rule is the two entries that it may add.
 */
const firstRule = reserve<i32>(4 * CAPACITY + 1);
let rules: usize = 0;
/** By rule, the variable that sets it off. */
let triggers = reserve<i32>(0);
/** The addresses of the rules that are being applied, and the entries that they add. */
let due: usize = 0;
let implied = reserve<i32>(0);
layOut();

function layOut(): void {
  visitClauses(false);
  let bytes = 0;
  for (let entry = 0; entry <= 4 * NODES; entry++) firstRule[entry] = bytes += firstRule[entry];
  rules = heap.alloc(bytes);
  due = heap.alloc(bytes / 2 + 32);
  implied = reserve<i32>(bytes / RULE_BYTES + 1);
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

/**
 * Applies the rules of the next entries on the trail. False on a conflict. It takes three short loops, since the
 * processor can overlap the turns of each.
 */
export function applyRules(): bool {
  const wave = min(assigned, ruled + WAVE);
  return inline.always(fire(inline.always(keepFiring(inline.always(listDue(wave)))), wave));
}

/** Lists the rules of the next entries, and gives the list's end. One loop over all has one end to mispredict. */
function listDue(wave: i32): usize {
  const entries = trail;
  const starts = firstRule;
  let end = due;
  for (let place = ruled; place < wave; place++) {
    const entry = entries[place];
    const at = starts[entry];
    const last = end + ((starts[(entry | 1) + 1] - at) >> 1);
    let four = i32x4.add(i32x4.splat(at), i32x4(0, RULE_BYTES, 2 * RULE_BYTES, 3 * RULE_BYTES));
    do {
      v128.store(end, four);
      v128.store(end, i32x4.add(four, i32x4.splat(4 * RULE_BYTES)), 16);
      four = i32x4.add(four, i32x4.splat(8 * RULE_BYTES));
      end += 32;
    } while (end < last);
    end = last;
  }
  spend((((end - due) >> 2) as i32) + wave - ruled);
  return end;
}

/** Keeps the rules of which one side is false and the other not true, and notes that one in `implied`. */
function keepFiring(end: usize): i32 {
  const signs = changetype<usize>(values);
  const base = rules;
  const list = due;
  const entries = implied;
  let kept = 0;
  for (let next = list; next < end; next += 4) {
    const at = load<i32>(next);
    const first = load<i32>(base + at);
    const second = load<i32>(base + at, 4);
    const sign: i32 = load<i8>(signs + (first >> 1));
    store<i32>(list + 4 * kept, at);
    entries[kept] = first ^ ((first ^ second) & sign);
    kept += (sign + load<i8>(signs + (second >> 1))) >>> 31;
  }
  return kept;
}

function fire(firing: i32, wave: i32): bool {
  const signs = changetype<usize>(values);
  const list = due;
  const entries = implied;
  const onTrail = trail;
  const causes = reasons;
  let count = assigned;
  for (let index = 0; index < firing; index++) {
    const entry = entries[index];
    const reason = load<i32>(list + 4 * index) + BY_RULE;
    const sign: i32 = load<i8>(signs + (entry >> 1));
    if (sign < 0) {
      setRuled(ruled, count);
      return imply(entry >> 1, reason);
    }
    onTrail[count] = entry;
    causes[count] = reason;
    count += 1 - sign;
    store<i8>(signs + (entry >> 1), 1);
    store<i8>(signs + ((entry >> 1) ^ 1), -1);
  }
  setRuled(wave, count);
  return true;
}
