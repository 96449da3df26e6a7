// The pattern under construction, with three-valued values that are kept true as inputs change. A known gate always
// follows from known fanins, but a gate that nothing has asked for may stay unknown: most would be evaluated in vain.

import { IntList, NodeQueue, reserve, setSign } from '../../support/assembly/storage';
import { INPUTS, NODES } from './host';
import { AND, CONSTANT, fanoutStart, fanouts, HELD, inputs, kinds, operands, X } from './network';
import { spend } from './work';

/** The sign of an AND, then of an XOR, for each pair of signs. */
const GATE_SIGNS = memory.data<i8>([-1, -1, -1, -1, 0, 0, -1, 0, 1, -1, 0, 1, 0, 0, 0, 1, 0, -1]);

/** By literal: 1 for true, -1 for false, 0 for unknown. */
export const signs = reserve<i8>(2 * NODES);
/** Since the last `keepChanges`: each changed node, times 4, plus one more than its old sign. */
export const changes = new IntList();
/** Where the host and the search exchange a stimulus. */
export const stimulus = reserve<u8>(INPUTS);
/** The signs while every input is open. */
export const blank = reserve<i8>(2 * NODES);
const queue = new NodeQueue(NODES);
/** The nodes changed since `clearWitness`, while they are few enough to be reset one by one. */
const touched = new IntList();
let allTouched = true;
let isComplete = true;

memory.fill(changetype<usize>(stimulus), X, INPUTS);
simulateStimulus(blank);
clearWitness();

/** A table, where tests would be mispredicted. */
export function signOfGate(known: StaticArray<i8>, gate: i32): i32 {
  const row = 9 * ((kinds[gate] as i32) & 1) + 3 * (known[operands[2 * gate]] as i32) + known[operands[2 * gate + 1]];
  return load<i8>(GATE_SIGNS + 4 + row);
}

export function simulateStimulus(into: StaticArray<i8>): void {
  for (let input = 0; input < INPUTS; input++) {
    setSign(into, inputs[input], stimulus[input] === X ? 0 : 2 * (stimulus[input] as i32) - 1);
  }
  for (let node = 0; node < NODES; node++) {
    const kind = kinds[node];
    if (kind >= AND) setSign(into, node, inline.always(signOfGate(into, node)));
    else if (kind === CONSTANT || kind === HELD) setSign(into, node, -1);
  }
  spend(NODES);
}

export function writeStimulus(): void {
  for (let input = 0; input < INPUTS; input++) {
    const sign = signs[2 * inputs[input]];
    stimulus[input] = sign === 0 ? X : (((sign + 1) >> 1) as u8);
  }
}

/** Leaves every input open. */
export function clearWitness(): void {
  keepChanges();
  if (allTouched) copyToWitness(blank);
  else for (let at = 0; at < touched.length; at++) setSign(signs, touched.items[at], blank[2 * touched.items[at]]);
  touched.length = 0;
  allTouched = false;
}

/** Takes on another pattern's values. */
export function copyToWitness(from: StaticArray<i8>): void {
  memory.copy(changetype<usize>(signs), changetype<usize>(from), 2 * NODES);
  allTouched = true;
}

/** Makes an input's literal true. The gates follow at `settleWitness`. */
export function setInput(literal: i32): void {
  change(literal >> 1, 1 - 2 * (literal & 1));
}

/** Whether every gate is evaluated after all, which finds more ways to use the inputs that are set. */
export function keepComplete(wanted: bool): void {
  isComplete = wanted;
}

/** Has `settleWitness` evaluate a gate, even if it is unknown. */
export function askFor(gate: i32): void {
  inline.always(queue.add(gate));
}

export function settleWitness(): void {
  let taken = 0;
  for (; queue.length > 0; taken++) {
    const node = inline.always(queue.take());
    const sign = inline.always(signOfGate(signs, node));
    if (sign !== signs[2 * node]) inline.always(change(node, sign));
  }
  spend(2 * taken);
}

export function keepChanges(): void {
  if (touched.length + changes.length > NODES >> 5) allTouched = true;
  for (let at = 0; at < changes.length && !allTouched; at++) touched.push(changes.items[at] >> 2);
  changes.length = 0;
}

export function undoChanges(): void {
  while (changes.length > 0) {
    const entry = changes.items[--changes.length];
    setSign(signs, entry >> 2, (entry & 3) - 1);
  }
}

function change(node: i32, sign: i32): void {
  const before = signs[2 * node];
  inline.always(changes.push(4 * node + before + 1));
  setSign(signs, node, sign);
  if (before === 0 && !isComplete) return;
  for (let at = fanoutStart[node], end = fanoutStart[node + 1]; at < end; at++) {
    // A gate that keeps its sign for now is looked at again if its other fanin changes.
    const gate = fanouts[at] >> 1;
    const old: i32 = signs[2 * gate];
    inline.always(
      queue.addIf(gate, ((inline.always(signOfGate(signs, gate)) !== old) as i32) & (old | (isComplete as i32))),
    );
  }
}
