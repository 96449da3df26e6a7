import { generateTests } from '../atpg/engine.js';
import { stuckAtSpace } from '../atpg/stuck-at.js';
import type { Netlist } from '../netlist/netlist.js';
import { type Bits, type PatternSet, PULSE, X } from '../netlist/patterns.js';
import { AND, type Circuit, CircuitBuilder, FALSE, type Literal, XOR } from '../sim/circuit.js';
import { CircuitEncoder } from '../sim/cnf.js';
import { simulateResponse } from '../sim/reference.js';
import { emptyPatternSet, testAccess } from '../sim/test-access.js';
import { loadSat, type NewSatSolver } from '../solvers/sat.js';
import { UserError } from '../support/errors.js';
import { SequentialModel, sequenceAccess } from './model.js';
import { planLanes } from './shift-order.js';
import { SequentialSimulator } from './simulator.js';

const MOST_STEERING_STEPS = 6;

/**
 * Fujiwara and Kinoshita's test for a design whose flip-flops form shift registers of m and 2m stages, from the reset
 * state. Each lane sees the registers as one or two stages long; inputs found by SAT initialise it and bridge its gaps.
 */
export async function shiftRegisterTest(netlist: Netlist, seed: number) {
  const { problem, access: scan } = stuckAtSpace(testAccess(netlist, { assumeScan: true }));
  const { circuit } = problem;
  const [ports, firstEnd] = [scan.inputs.length, scan.outputs.length];
  const registers = findRegisters(circuit, ports, firstEnd, scan.cells.length);
  const lengths = [...new Set(registers.map(({ length }) => length))].sort((a, b) => a - b);
  const [stages] = lengths;
  if (
    registers.flat().length < scan.cells.length ||
    lengths.length === 0 ||
    lengths.some((length) => length !== stages && length !== 2 * stages)
  )
    throw new UserError(
      `the flip-flops of ${netlist.name} are not all in shift registers of m and 2m stages: the lengths are ${lengths.join(', ') || 'none'}`,
      { hint: 'Use the non-scan stage.' },
    );
  const access = sequenceAccess(netlist);
  const model = new SequentialModel(access);
  const [short, long] = [1, 2].map((times) => registers.filter(({ length }) => length === times * stages));
  const [heads, tails] = [0, -1].map((end) => [...short, ...long].map((cells) => cells.at(end) as number));
  /** A lane's state is the registers' ends, and then the middles of the long ones. */
  const advance = <Value>(state: Value[], fed: Value[]) => [
    ...fed.slice(0, short.length),
    ...state.slice(tails.length),
    ...fed.slice(short.length),
  ];
  const wholeState = <Value>(state: Value[], zero: Value) =>
    scan.cells.map((_, cell) => state[tails.indexOf(cell)] ?? zero);
  const fedBy = (inputs: number[], state: number[]) => {
    const response = simulateResponse(circuit, Uint8Array.from([...inputs, ...wholeState(state, 0)]));
    return heads.map((cell) => response[firstEnd + cell]);
  };
  const newSolver = await loadSat();
  const steer = (state: number[], goal: number[], least: number) => {
    for (let steps = least; steps <= MOST_STEERING_STEPS; steps++) {
      const builder = new CircuitBuilder();
      const frames = Array.from({ length: steps }, () => scan.inputs.map(() => builder.input()));
      let now = state;
      for (const inputs of frames) {
        const ends = instantiate(builder, circuit, [...inputs, ...wholeState(now, FALSE)]);
        now = advance(
          now,
          heads.map((cell) => ends[firstEnd + cell]),
        );
      }
      const found = satisfy(builder, builder.and(goal.map((value, at) => now[at] ^ value ^ 1)), frames, newSolver);
      if (found) return found;
    }
    return undefined;
  };

  const { stimuli } = await generateTests(problem, { seed });
  const tests = stimuli.map((stimulus) => ({
    inputs: [...stimulus.subarray(0, ports)],
    state: tails.map((cell) => stimulus[ports + cell]),
  }));
  const halves = (bits: number[]): [string, string] => [
    bits.slice(0, short.length).join(''),
    bits.slice(short.length).join(''),
  ];
  const plan = await planLanes(
    tests.map(({ inputs, state }) => ({ needs: halves(state), gives: halves(fedBy(inputs, state)) })),
    stages,
  );
  const reset = model.resetState();
  let unreachable = 0;
  const lanes = plan.lanes.map((order, lane) => {
    const applied: number[][] = [];
    let state = [
      ...[...short, ...long].map((cells) => reset[cells[cells.length - 1 - lane]]),
      ...long.map((cells) => reset[cells[stages - 1 - lane]]),
    ];
    for (const [at, test] of order.map((index) => tests[index]).entries()) {
      // The prefix passes through every stage, so that a faulty one shows at the register's end.
      const least = applied.length === 0 ? lengths.length : 0;
      const ahead = long.length > 0 ? (tests[order[at + 1]]?.state.slice(short.length) ?? []) : [];
      const way =
        steer(state, [...test.state, ...ahead], least) ??
        (ahead.length > 0 ? steer(state, test.state, least) : undefined);
      if (!way) unreachable++;
      for (const inputs of way ? [...way, test.inputs] : []) {
        state = advance(state, fedBy(inputs, state));
        applied.push(inputs);
      }
    }
    return applied;
  });
  // The last responses still have to pass through the registers.
  const length = stages * (Math.max(...lanes.map((lane) => lane.length)) + lengths.length);
  const noFaults = { ...problem.targets, targetStart: new Int32Array(1), sites: new Int32Array(0) };
  const good = new SequentialSimulator(model.circuit, noFaults, reset);
  const none: Bits = new Uint8Array(0);
  const patterns: PatternSet = emptyPatternSet(access, 'stuck-at');
  for (let time = 0; time < length; time++) {
    const values = lanes[time % stages][Math.floor(time / stages)] ?? tests[time % tests.length].inputs;
    const inputs = Uint8Array.from(access.inputs, (port) =>
      access.clocks.has(port) ? PULSE : (values[scan.inputs.indexOf(port)] ?? X),
    );
    patterns.patterns.push({
      load: none,
      cycles: [{ inputs, outputs: good.step(model.toStimulus(inputs)) }],
      unload: none,
    });
  }
  return { access, patterns, registers: registers.length, stages, tests: tests.length, walks: plan.walks, unreachable };
}

/** Chains of flip-flops, each from its input end, in which every one but the last feeds the next alone. */
function findRegisters(
  { kinds, faninStart, fanins, inputs, outputs }: Circuit,
  firstState: number,
  firstEnd: number,
  cells: number,
): number[][] {
  const readers = new Int32Array(kinds.length);
  for (const literal of [...fanins, ...outputs]) readers[literal >> 1]++;
  const before = Array.from({ length: cells }, (_, cell) => {
    let literal = outputs[firstEnd + cell];
    const isBuffer = (node: number) => readers[node] === 1 && faninStart[node + 1] - faninStart[node] === 1;
    while (isBuffer(literal >> 1)) literal = fanins[faninStart[literal >> 1]] ^ (literal & 1);
    return literal & 1 || readers[literal >> 1] !== 1 ? -1 : Math.max(-1, inputs.indexOf(literal >> 1) - firstState);
  });
  return [...before.keys()]
    .filter((cell) => before[cell] < 0)
    .map((head) => {
      const chain = [head];
      for (const cell of chain) if (before.includes(cell)) chain.push(before.indexOf(cell));
      return chain;
    });
}

function instantiate(
  builder: CircuitBuilder,
  { kinds, faninStart, fanins, inputs, outputs }: Circuit,
  values: Literal[],
): Literal[] {
  const copies = new Int32Array(kinds.length);
  const copyOf = (literal: Literal) => copies[literal >> 1] ^ (literal & 1);
  for (const [place, node] of inputs.entries()) copies[node] = values[place];
  for (const [node, kind] of kinds.entries())
    if (kind >= AND)
      copies[node] = builder[kind === XOR ? 'xor' : 'and'](
        Array.from(fanins.subarray(faninStart[node], faninStart[node + 1]), copyOf),
      );
  return Array.from(outputs, copyOf);
}

function satisfy(
  builder: CircuitBuilder,
  goal: Literal,
  frames: Literal[][],
  newSolver: NewSatSolver,
): number[][] | undefined {
  if (goal === FALSE) return undefined;
  const encoder = new CircuitEncoder(builder.build(), newSolver());
  try {
    encoder.solver.addClause([encoder.encode(goal)]);
    if (encoder.solver.solve({ conflicts: 10_000 }) !== 'satisfiable') return undefined;
    return frames.map((inputs) => inputs.map((literal) => (encoder.value(literal) ? 1 : 0)));
  } finally {
    encoder.solver.dispose();
  }
}
