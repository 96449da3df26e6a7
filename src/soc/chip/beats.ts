import { chainTestBit, PULSE, X } from '../../netlist/patterns.js';
import { sum } from '../soc.js';
import { type EmbeddedCore, loadedValue } from './core.js';
import { CAPTURE, CELL_CLOCK, type Configuration, type Lane, type Part, type PlannedWrapper } from './plan.js';

/** One cycle of a wrapper, whichever chip pins it is on. */
export interface Beat {
  configuration: number;
  controls: number[];
  /** For each lane; empty in a capture. */
  data: number[];
  expected: number[];
  /** A capture cycle that should follow the one before at speed. */
  atSpeed?: boolean;
}

/** A decompressor is no shift register, so it takes its data straight from the TAM, and not through input cells. */
export const hasChannels = ({ program }: EmbeddedCore) => program.set.channels !== undefined;

const chainLength = ({ core, index }: Part) => core.chains[index].length;

function shiftControls({ controls }: PlannedWrapper, clocked: readonly EmbeddedCore[], compressed: boolean): number[] {
  return controls.map(({ clock, input }, control) => {
    if (!input) return control === CELL_CLOCK ? PULSE : 0;
    const { core, index } = input;
    if (clock) return core.chains.length > 0 && clocked.includes(core) ? PULSE : 0;
    return Number(compressed && index === core.program.bypass);
  });
}

/** The chain test: 0011 all the way through every lane, twice. */
export function* flushBeats(wrapper: PlannedWrapper): Generator<Beat> {
  const [{ cores, lanes }] = wrapper.configurations;
  const delays = lanes.map(
    ({ inputs, scan, outputs }) =>
      (scan.some(({ core }) => hasChannels(core)) ? 0 : inputs.length) + sum(scan.map(chainLength)) + outputs.length,
  );
  const controls = shiftControls(wrapper, cores, false);
  const longest = Math.max(...delays);
  for (let cycle = 0; cycle < longest + Math.max(longest, 4); cycle++) {
    const expected = delays.map((delay) => (cycle < delay ? X : chainTestBit(cycle - delay)));
    yield { configuration: 0, controls, data: lanes.map(() => chainTestBit(cycle)), expected };
  }
}

/** The cores' patterns through their wrapper, in the cycles that the schedule counts. */
export function* testBeats(wrapper: PlannedWrapper): Generator<Beat> {
  const { configurations } = wrapper;
  let round = 0;
  yield* shift(wrapper, 0, round, 'load');
  for (const [number, { cores, patterns }] of configurations.entries()) {
    const rounds = hasChannels(cores[0]) ? cores[0].rounds.length - 1 : patterns;
    const captures = Math.max(
      ...cores.map((core) => core.rounds.reduce((most, { cycles }) => Math.max(most, cycles.length), 1)),
    );
    for (let left = rounds; left > 0; left--) {
      yield* capture(wrapper, number, round++, captures);
      yield* shift(wrapper, number, round, left === 1 && number === configurations.length - 1 ? 'unload' : 'both');
    }
  }
}

/** A pattern with fewer cycles waits first, so that every core's last outputs reach the cells together. */
function* capture(wrapper: PlannedWrapper, configuration: number, round: number, captures: number): Generator<Beat> {
  const { cores } = wrapper.configurations[configuration];
  const longest = Math.max(...cores.map(({ rounds }) => rounds[round].cycles.length));
  for (let left = longest > 0 ? captures : 0; left > 0; left--) {
    const controls = wrapper.controls.map(({ input }, control) => {
      if (!input) return control === CAPTURE ? 1 : PULSE;
      const cycles = cores.includes(input.core) ? input.core.rounds[round].cycles : [];
      const value = (cycles.at(-left) ?? cycles[0])?.inputs[input.index] ?? X;
      if (value === PULSE) return left <= cycles.length ? PULSE : 0;
      return value === X ? 0 : value ^ input.core.rest[input.index];
    });
    yield { configuration, controls, data: [], expected: [], atSpeed: left < longest };
  }
}

function* shift(
  wrapper: PlannedWrapper,
  configuration: number,
  round: number,
  does: 'load' | 'unload' | 'both',
): Generator<Beat> {
  const { cores, lanes }: Configuration = wrapper.configurations[configuration];
  const own = hasChannels(cores[0]) ? cores[0].rounds[round] : undefined;
  const lengthOf = (part: Part) => own?.length ?? chainLength(part);
  const streams = lanes.map((lane) => laneStreams(lane, round, lengthOf));
  const length = Math.max(
    ...streams.flatMap(({ scan, cells, leaving }) => [
      does === 'unload' ? 0 : scan.length + cells.length,
      does === 'load' ? 0 : leaving.length,
    ]),
  );
  const entering = streams.map(({ scan, cells }) => {
    const padding = new Array<number>(Math.max(0, length - scan.length - cells.length)).fill(0);
    return own ? [...scan, ...padding, ...cells] : [...padding, ...scan, ...cells];
  });
  // A core with channels shifts for just the length of its streams, and then waits for the cells.
  const [running, waiting] = [cores, []].map((clocked) => shiftControls(wrapper, clocked, own?.compressed === true));
  for (let cycle = 0; cycle < length; cycle++) {
    yield {
      configuration,
      controls: own && cycle >= own.length ? waiting : running,
      data: entering.map((bits) => (bits[cycle] === 1 ? 1 : 0)),
      expected: streams.map(({ leaving }) => leaving[cycle] ?? X),
    };
  }
}

/** First bit first, so from the far end of the lane. */
function laneStreams({ inputs, scan, outputs }: Lane, round: number, lengthOf: (chain: Part) => number) {
  const chains = scan.toReversed();
  const responses = outputs
    .toReversed()
    .map(({ core, index }) => core.rounds[round - 1]?.cycles.at(-1)?.outputs[index] ?? X);
  const unloads = chains.flatMap((part) =>
    Array.from(part.core.rounds[round].leaving[part.index].subarray(0, lengthOf(part)), (bit) =>
      bit < X ? bit ^ Number(part.core.chains[part.index].inverts) : X,
    ),
  );
  return {
    scan: chains.flatMap((part) => [...part.core.rounds[round].entering[part.index].subarray(-lengthOf(part))]),
    cells: inputs.toReversed().map(({ core, index }) => loadedValue(core, core.rounds[round], index)),
    leaving: [...responses, ...unloads],
  };
}
