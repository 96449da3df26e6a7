import type { StateTable } from '../formats/kiss2.js';
import type { Netlist } from '../netlist/netlist.js';
import { formatBits, parseBits } from '../netlist/patterns.js';
import { SequentialModel, sequenceAccess } from '../sequential/model.js';
import { simulateResponse } from '../sim/reference.js';
import { UserError } from '../support/errors.js';

/** A Mealy machine that starts in state 0. `next` is -1, and `output` empty, where it is not specified. */
export interface Machine {
  name: string;
  states: string[];
  /** The input vectors. */
  symbols: string[];
  next: number[][];
  output: string[][];
}

/** With more input bits than this, the alphabet is one vector for each row of the table. */
export const MOST_INPUT_BITS = 8;
const MOST_STATES = 512;

const allVectors = (bits: number) =>
  Array.from({ length: 2 ** bits }, (_, value) => (bits ? value.toString(2).padStart(bits, '0') : ''));

/** With `complete`, a missing transition keeps the state, and an unspecified output is 0. */
export function machineOfTable(table: StateTable, complete: boolean, alphabet?: string[]): Machine {
  const { name, states, rows, inputs, outputs } = table;
  const symbols =
    alphabet ??
    (inputs <= MOST_INPUT_BITS
      ? allVectors(inputs)
      : [...new Set(rows.map(({ input }) => input.replaceAll('-', '0')))]);
  const refuse = (what: string) =>
    new UserError(`${name} is partly specified: ${what}`, {
      hint: 'Set complete: true if the hardware keeps its state and outputs 0 there, or give its netlist, or use method: counter-cycle.',
    });
  const entries = states.map((state, index) => {
    const own = rows.filter(({ from }) => from === state || from === '*');
    return symbols.map((symbol) => {
      const matching = own.filter(({ input }) => [...input].every((bit, at) => bit === '-' || bit === symbol[at]));
      const to = matching.find((row) => row.to !== '*')?.to;
      const bits = Array.from(
        { length: outputs },
        (_, at) => matching.find(({ output }) => output[at] !== '-')?.output[at] ?? '-',
      ).join('');
      if (!complete && (to === undefined || bits.includes('-')))
        throw refuse(`state ${state} has no ${to === undefined ? 'next state' : 'full output'} for input ${symbol}`);
      return { next: to === undefined ? index : states.indexOf(to), output: bits.replaceAll('-', '0') };
    });
  });
  return {
    name,
    states,
    symbols,
    next: entries.map((row) => row.map(({ next }) => next)),
    output: entries.map((row) => row.map(({ output }) => output)),
  };
}

export function tableOfMachine({ name, states, symbols, next, output }: Machine): StateTable {
  const rows = states.flatMap((from, state) =>
    symbols.flatMap((input, symbol) =>
      next[state][symbol] < 0 ? [] : [{ input, from, to: states[next[state][symbol]], output: output[state][symbol] }],
    ),
  );
  return { name, states, rows, inputs: symbols[0].length, outputs: rows[0].output.length };
}

/** The states that a small design reaches from reset. Its inputs are the ports other than the clocks, in order. */
export function machineOfNetlist(netlist: Netlist): Machine {
  const model = new SequentialModel(sequenceAccess(netlist));
  const { inputs, outputs, clocks, capture } = model.access;
  const data = inputs.filter((port) => !clocks.has(port) && !capture.has(port));
  const refuse = (why: string) =>
    new UserError(`${netlist.name} ${why}`, { hint: 'Use the non-scan stage for this design.' });
  if (data.length > MOST_INPUT_BITS)
    throw refuse(`has ${data.length} inputs, and a state table can have ${MOST_INPUT_BITS}`);
  const machine: Machine = {
    name: netlist.name,
    states: [formatBits(model.resetState())],
    symbols: allVectors(data.length),
    next: [],
    output: [],
  };
  for (const state of machine.states) {
    const responses = machine.symbols.map((symbol) => {
      const forced = inputs.map((port) => symbol[data.indexOf(port)] ?? '1').join('');
      return formatBits(simulateResponse(model.circuit, parseBits(forced + state)));
    });
    if (responses.some((response) => response.includes('X')))
      throw refuse(`has an unknown output or next state in state ${state}`);
    const following = responses.map((response) => response.slice(outputs.length));
    for (const to of following) if (!machine.states.includes(to)) machine.states.push(to);
    if (machine.states.length > MOST_STATES) throw refuse(`has more than ${MOST_STATES} states`);
    machine.next.push(following.map((to) => machine.states.indexOf(to)));
    machine.output.push(responses.map((response) => response.slice(0, outputs.length)));
  }
  return machine;
}

/** The states before each input and after the last, and the outputs. */
export function run({ next, output }: Machine, inputs: readonly number[], start = 0) {
  const states = [start];
  const outputs = inputs.map((symbol, at) => {
    states.push(next[states[at]][symbol]);
    return output[states[at]][symbol];
  });
  return { states, outputs };
}

/** Merges equivalent states. */
export function minimised(machine: Machine): Machine {
  let classes = machine.states.map(() => 0);
  for (let [count, previous] = [1, 0]; count > previous; ) {
    const numbers = new Map<string, number>();
    const before = classes;
    classes = machine.next.map((row, state) => {
      const key = `${machine.output[state]} ${row.map((to) => before[to])}`;
      if (!numbers.has(key)) numbers.set(key, numbers.size);
      return numbers.get(key) as number;
    });
    [count, previous] = [numbers.size, count];
  }
  const kept = [...new Set(classes)].map((kind) => classes.indexOf(kind));
  return {
    ...machine,
    states: kept.map((state) => machine.states[state]),
    next: kept.map((state) => machine.next[state].map((to) => classes[to])),
    output: kept.map((state) => machine.output[state]),
  };
}

/** The shortest inputs from a state to one that `wanted` accepts. */
export function transfer({ next }: Machine, from: number, wanted: (state: number) => boolean): number[] | undefined {
  const paths = new Map<number, number[]>([[from, []]]);
  for (const [state, path] of paths) {
    if (wanted(state)) return path;
    for (const [symbol, to] of next[state].entries()) if (!paths.has(to)) paths.set(to, [...path, symbol]);
  }
  return undefined;
}

/** The shortest inputs that tell two machines in these states apart, or that reach a gap in the second. */
export function separating(one: Machine, a: number, other: Machine, b: number): number[] | undefined {
  const size = other.next.length;
  const paths = new Map<number, number[]>([[a * size + b, []]]);
  for (const [pair, path] of paths) {
    const [left, right] = [Math.floor(pair / size), pair % size];
    for (let symbol = 0; symbol < one.symbols.length; symbol++) {
      if (other.next[right][symbol] < 0 || one.output[left][symbol] !== other.output[right][symbol])
        return [...path, symbol];
      const following = one.next[left][symbol] * size + other.next[right][symbol];
      if (!paths.has(following)) paths.set(following, [...path, symbol]);
    }
  }
  return undefined;
}
