import { netlistType } from '../src/artifacts/netlist.js';
import { fileType } from '../src/flow/file-port.js';
import { defineStage } from '../src/flow/stage.js';
import { readBitPairs, writeBitPairs } from '../src/formats/bit-pairs.js';
import { readKiss2, writeKiss2 } from '../src/formats/kiss2.js';
import { checkingSequence } from '../src/machines/checking.js';
import { counterCycleVerilog, counterSequence, recoverTable, withCounterCycle } from '../src/machines/counter-cycle.js';
import { smallestMachine } from '../src/machines/identify.js';
import {
  type Machine,
  MOST_INPUT_BITS,
  machineOfNetlist,
  machineOfTable,
  minimised,
  run,
  tableOfMachine,
} from '../src/machines/machine.js';
import { UserError } from '../src/support/errors.js';

const COLUMNS = ['input', 'output'] as const;
const tableFile = (machine: Machine, name = 'machine') => ({
  name: `${name}.kiss2`,
  content: writeKiss2(tableOfMachine(machine)),
});
const sequenceFile = (machine: Machine, inputs: number[]) => {
  const rows = run(machine, inputs).outputs.map((output, at) => [machine.symbols[inputs[at]], output]);
  return { name: 'sequence.csv', content: writeBitPairs(COLUMNS, rows) };
};

export default defineStage({
  name: 'checking-sequence',
  summary: 'Makes a sequence that only one state machine passes, or finds the machine behind a sequence',
  inputs: {
    machine: { type: fileType, optional: true, help: 'A KISS2 state table' },
    netlist: { type: netlistType, optional: true, help: 'Or a small design' },
    observed: {
      type: fileType,
      optional: true,
      help: 'Or inputs and outputs as CSV, to find the smallest machine for',
    },
    faulty: {
      type: fileType,
      optional: true,
      help: 'For counter-cycle: a faulty device as KISS2, to diagnose through its pins alone',
    },
  },
  options: {
    method: {
      enum: ['auto', 'shortest', 'greedy', 'sets', 'counter-cycle'],
      default: 'auto',
      description: 'auto picks among the next three by size',
    },
    complete: {
      type: 'boolean',
      default: false,
      description: 'Where the table is silent, the machine keeps its state and outputs 0',
    },
    steps: {
      type: 'integer',
      minimum: 1,
      default: 20000000,
      description: 'The budget of the search for other machines',
    },
  },
  outputs: {
    machine: { type: fileType, help: 'The machine that was checked or found, as KISS2' },
    sequence: { type: fileType, optional: true, help: 'The inputs and outputs from the reset state on, as CSV' },
    verilog: { type: fileType, optional: true, help: 'The counter-cycle machine' },
    recovered: { type: fileType, optional: true, help: "The faulty device's state table" },
  },
  metrics: {
    states: { help: 'States of the machine', key: true },
    length: { help: 'Cycles of the sequence', key: true, better: 'lower' },
    proven: { help: 'Whether no other machine of as many states passes, over the whole input alphabet', key: true },
    method: { help: 'The method used' },
    faultyTransitions: { help: 'Entries in which the recovered table differs' },
  },
  run({ inputs, options, context }) {
    const budget = { steps: options.steps };
    if ([inputs.machine, inputs.netlist, inputs.observed].filter(Boolean).length !== 1)
      throw new UserError('give exactly one of the inputs machine, netlist and observed');
    if (inputs.faulty && options.method !== 'counter-cycle')
      throw new UserError('diagnosis needs method: counter-cycle');
    const table = inputs.machine
      ? readKiss2(inputs.machine.source())
      : inputs.netlist && tableOfMachine(machineOfNetlist(inputs.netlist));
    if (!table) {
      const pairs = inputs.observed ? readBitPairs(inputs.observed.source(), COLUMNS, /^[01]+$/) : [];
      const { machine, unique } = smallestMachine(pairs, budget);
      return {
        outputs: { machine: tableFile(machine) },
        metrics: { states: machine.states.length, length: pairs.length, proven: unique },
      };
    }
    const given = machineOfTable(table, options.complete || options.method === 'counter-cycle');
    const whole = table.inputs <= MOST_INPUT_BITS;
    if (!whole)
      context.warn(
        `with ${table.inputs} inputs, only ${given.symbols.length} vectors are checked in each state: one for each row`,
      );
    if (options.method === 'counter-cycle') {
      const cycle = withCounterCycle(given);
      const { machine } = cycle;
      const sequence = counterSequence(cycle);
      const device = inputs.faulty && machineOfTable(readKiss2(inputs.faulty.source()), true, machine.symbols);
      if (inputs.faulty && readKiss2(inputs.faulty.source()).inputs !== machine.symbols[0].length)
        throw new UserError(
          `the faulty device needs ${machine.symbols[0].length} inputs, like the counter-cycle machine`,
        );
      let state = 0;
      const found =
        device &&
        recoverTable(cycle, (symbol) => {
          const output = device.output[state][symbol];
          state = device.next[state][symbol];
          return output;
        });
      const wrong = found?.next.flatMap((row, from) =>
        row.filter((to, at) => to !== machine.next[from][at] || found.output[from][at] !== machine.output[from][at]),
      );
      return {
        outputs: {
          machine: tableFile(machine),
          sequence: sequenceFile(machine, sequence),
          verilog: { name: 'machine.v', content: counterCycleVerilog(table, cycle) },
          ...(found && { recovered: tableFile(found, 'recovered') }),
        },
        metrics: {
          states: machine.states.length,
          length: sequence.length,
          proven: whole,
          method: options.method,
          ...(wrong && { faultyTransitions: wrong.length }),
        },
      };
    }
    const machine = minimised(given);
    const states = machine.states.length;
    if (states < given.states.length)
      context.warn(
        `${given.states.length} states merge into ${states}; faults that leave more distinct states than that may pass`,
      );
    const transitions = states * machine.symbols.length;
    const method =
      options.method !== 'auto'
        ? options.method
        : transitions <= 6
          ? 'shortest'
          : transitions <= 16
            ? 'greedy'
            : 'sets';
    const { inputs: sequence, proven } = checkingSequence(machine, method, budget);
    if (!proven)
      context.warn('every single transition and output fault is caught, but the search for other machines gave up');
    return {
      outputs: { machine: tableFile(machine), sequence: sequenceFile(machine, sequence) },
      metrics: { states, length: sequence.length, proven: proven && whole, method },
    };
  },
});
