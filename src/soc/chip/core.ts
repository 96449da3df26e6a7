import type { Netlist } from '../../netlist/netlist.js';
import { type Bits, type Cycle, type PatternSet, PULSE, X } from '../../netlist/patterns.js';
import { UserError } from '../../support/errors.js';
import { CHAIN_TEST, type TesterProgram, testerProgram } from '../../tester/program.js';
import { TEST_PIN } from '../sources.js';

/** One shift, which unloads the round before, and the cycles that follow it. Streams have `length` values. */
export interface Round {
  length: number;
  compressed: boolean;
  entering: Bits[];
  leaving: Bits[];
  cycles: Cycle[];
}

/** Pins are places in the inputs and outputs of `program.set`. */
export interface WrappedPins {
  inputs: number[];
  outputs: number[];
}

/** A core with its test, as its wrapper sees it. */
export interface EmbeddedCore extends WrappedPins {
  name: string;
  netlist: Netlist;
  program: TesterProgram;
  chains: { length: number; inverts: boolean }[];
  clocks: number[];
  /** Each input's value while the wrapper shifts or waits. */
  rest: Bits;
  rounds: Round[];
}

/** Has no wrapper cells yet: the schedule decides which of `wrappings` holds. */
export function embedCore(netlist: Netlist, patterns: PatternSet): EmbeddedCore {
  const { name, test, ports } = netlist;
  const refuse = (what: string) => new UserError(`core ${name} cannot be wrapped: it has ${what}`);
  if (test?.segments) throw refuse('scan segments, whose shifts must be whole multiples of the segment count');
  if (ports.some(({ direction }) => direction === 'inout')) throw refuse('bidirectional ports');
  if (patterns.channels && !test?.compression) throw refuse('a response compactor that cannot be bypassed');
  const program = testerProgram(netlist, patterns);
  const { access, shiftInputs } = program;
  if (access.assumeScan && program.set.cells.length > 0) throw refuse('patterns that only assume scan');
  const chains = (test?.chains ?? []).map(({ cells, inversions = [] }) => ({
    length: cells.length,
    inverts: inversions.length % 2 === 1,
  }));
  const clocks = [...access.inputs.keys()].filter((place) => access.clocks.has(access.inputs[place]));
  const rest = shiftInputs.map((value, place) =>
    chains.length > 0 ? value : (access.capture.get(access.inputs[place]) ?? value),
  );
  return { name, netlist, program, chains, clocks, rest, rounds: roundsOf(program), inputs: [], outputs: [] };
}

function roundsOf(program: TesterProgram): Round[] {
  const scanned = program.scanIns.length > 0;
  const unshifted = (cycles: Cycle[]): Round => ({ length: 0, compressed: false, entering: [], leaving: [], cycles });
  const rounds: Round[] = [];
  for (const step of program.steps()) {
    if (step.kind === 'cycle') {
      for (let turn = 0; turn < (step.repeat ?? 1); turn++) {
        if (scanned) rounds[rounds.length - 1].cycles.push(step);
        else rounds.push(unshifted([step]));
      }
    } else if (step.load !== CHAIN_TEST && (step.load !== undefined || step.unload !== CHAIN_TEST)) {
      // The chip has a chain test of its own, through the whole wrapper.
      const leaving = step.unload === CHAIN_TEST ? step.outputs.map((stream) => stream.map(() => X)) : step.outputs;
      rounds.push({ length: step.length, compressed: step.compressed, entering: step.inputs, leaving, cycles: [] });
    }
  }
  return scanned ? rounds : [...rounds, unshifted([])];
}

/** The pins that have wrapper cells if the core was scheduled from its patterns, and if from the `power` stage. */
export function wrappings({ program }: EmbeddedCore): WrappedPins[] {
  const { set, access, scanIns, scanOuts } = program;
  const where = (names: string[], wrapped: (name: string, place: number) => boolean) =>
    [...names.keys()].filter((place) => wrapped(names[place], place));
  const serial = (places: number[], name: string, place: number) =>
    places.includes(place) && (set.channels !== undefined || TEST_PIN.test(name));
  const pulsed = (place: number) =>
    set.patterns.some(({ cycles }) => cycles.some(({ inputs }) => inputs[place] === PULSE));
  const held = (port: number) => access.clocks.has(port) || access.capture.has(port);
  return [
    {
      inputs: where(set.inputs, (name, at) => !TEST_PIN.test(name) && !serial(scanIns, name, at) && !pulsed(at)),
      outputs: where(set.outputs, (name, at) => !TEST_PIN.test(name) && !serial(scanOuts, name, at)),
    },
    {
      inputs: where(set.inputs, (name, at) => !held(access.inputs[at]) && !serial(scanIns, name, at)),
      outputs: where(set.outputs, (name, at) => !serial(scanOuts, name, at)),
    },
  ];
}

/** Where an input gets its value in a test: a chip pin of its own, a wrapper cell, its chain, or a fixed value. */
export function driveOf(core: EmbeddedCore, place: number): 'pin' | 'cell' | 'chain' | 'held' {
  const { access, scanIns, bypass, set } = core.program;
  if (core.clocks.includes(place) || place === bypass) return 'pin';
  if (core.inputs.includes(place)) return 'cell';
  if (scanIns.includes(place)) return 'chain';
  const value = access.capture.get(access.inputs[place]);
  const overridden = () =>
    set.patterns.some(({ cycles }) => cycles.some(({ inputs }) => inputs[place] === 1 - (value ?? 0)));
  return value === undefined || overridden() ? 'pin' : 'held';
}

/** The value for an input's wrapper cell, which cannot change between load and unload. */
export function loadedValue(core: EmbeddedCore, { cycles }: Round, place: number): number {
  const values = new Set(cycles.map(({ inputs }) => inputs[place]).filter((value) => value < X));
  if (values.size < 2) return values.has(1) ? 1 : 0;
  throw new UserError(
    `a pattern of core ${core.name} changes ${core.program.set.inputs[place]} between its cycles, but a wrapper cell holds one value`,
    { hint: 'Use patterns that keep the inputs steady, as atpg makes with holdInputs: true.' },
  );
}

/** Expected outputs before a round's last cycle, which the output cells do not keep. */
export function unobservedValues({ rounds, outputs }: EmbeddedCore): number {
  let count = 0;
  for (const { cycles } of rounds)
    for (const cycle of cycles.slice(0, -1)) count += outputs.filter((place) => cycle.outputs[place] < X).length;
  return count;
}
