import type { StateTable } from '../formats/kiss2.js';
import { UserError } from '../support/errors.js';
import type { Machine } from './machine.js';

/** A machine in which one input steps through all states in `order`, and gives `mark` only as it leaves the last. */
export interface CounterCycle {
  machine: Machine;
  symbol: number;
  order: number[];
  mark: string;
  /** Whether that input was added, as a further bit on the left. */
  extended: boolean;
}

/** Uses a cycle that the machine has, or else adds one. */
export function withCounterCycle(machine: Machine): CounterCycle {
  const { states, symbols, next, output } = machine;
  for (const symbol of symbols.keys()) {
    const outputs = output.map((row) => row[symbol]);
    const last = outputs.findLastIndex((value) => outputs.filter((other) => other === value).length === 1);
    if (last < 0 || new Set(outputs).size !== 2) continue;
    const order = [next[last][symbol]];
    while (order.length < states.length) order.push(next[order[order.length - 1]][symbol]);
    if (order.indexOf(last) === states.length - 1)
      return { machine, symbol, order, mark: outputs[last], extended: false };
  }
  const [plain, mark] = ['0', '1'].map((bit) => bit.padStart(output[0][0].length, '0'));
  const larger = {
    ...machine,
    symbols: [...symbols.map((symbol) => `0${symbol}`), '1'.padEnd(symbols[0].length + 1, '0')],
    next: next.map((row, state) => [...row, (state + 1) % states.length]),
    output: output.map((row, state) => [...row, state === states.length - 1 ? mark : plain]),
  };
  return { machine: larger, symbol: symbols.length, order: [...states.keys()], mark, extended: true };
}

/** From reset: to the cycle's first state, twice round it, then each other transition between two parts of a round. */
export function counterSequence({ machine, symbol, order }: CounterCycle): number[] {
  const size = order.length;
  const steps = (count: number) => new Array<number>(count).fill(symbol);
  const checks = [...machine.symbols.keys()]
    .filter((other) => other !== symbol)
    .flatMap((other) =>
      order.flatMap((state, place) => [
        ...steps(place),
        other,
        ...steps(size - order.indexOf(machine.next[state][other])),
      ]),
    );
  return [...steps((size - order.indexOf(0)) % size), ...steps(2 * size), ...checks];
}

/** Recovers a faulty device's state table by an adaptive experiment. `apply` clocks it once and gives its output. */
export function recoverTable(
  { machine, symbol, order, mark }: CounterCycle,
  apply: (symbol: number) => string,
): Machine {
  const size = order.length;
  const broken = () => new UserError('the counter cycle itself is faulty, so the state table cannot be recovered');
  const stepsToMark = () => {
    for (let count = 1; count <= size; count++) if (apply(symbol) === mark) return count;
    throw broken();
  };
  stepsToMark();
  if (stepsToMark() !== size || stepsToMark() !== size) throw broken();
  const found = structuredClone(machine);
  for (const other of machine.symbols.keys()) {
    for (const [place, state] of order.entries()) {
      for (let step = 0; step < place; step++) apply(symbol);
      found.output[state][other] = apply(other);
      found.next[state][other] = order[size - stepsToMark()];
    }
  }
  return found;
}

/** The table, completed as `machineOfTable` does. An added cycle is on the leftmost bit of `in`. */
export function counterCycleVerilog(table: StateTable, { extended }: CounterCycle): string {
  const { states, rows, inputs, outputs } = table;
  const last = states.length - 1;
  const lines = rows.map(({ input, from, to, output }) => {
    const [care, value] = [input.replace(/./g, (bit) => (bit === '-' ? '0' : '1')), input.replaceAll('-', '0')];
    const inState = from === '*' ? '' : `state == ${states.indexOf(from)} && `;
    const moves = to === '*' ? '' : `next = ${states.indexOf(to)}; `;
    return `    if (${inState}(in[${inputs - 1}:0] & ${inputs}'b${care}) == ${inputs}'b${value}) begin ${moves}out = out | ${outputs}'b${output.replaceAll('-', '0')}; end`;
  });
  if (extended)
    lines.push(`    if (in[${inputs}]) begin next = state == ${last} ? 0 : state + 1; out = state == ${last}; end`);
  return `// A counter-cycle machine. Written by dftflow.
module ${table.name.replace(/\W/g, '_').replace(/^(?=\d|$)/, '_')}_cc (
  input clock, input reset, input [${extended ? inputs : inputs - 1}:0] in, output reg [${outputs - 1}:0] out
);
  reg [${last.toString(2).length - 1}:0] state, next;
  always @(posedge clock) state <= reset ? 0 : next;
  always @* begin
    next = state;
    out = 0;
${lines.join('\n')}
  end
endmodule
`;
}
