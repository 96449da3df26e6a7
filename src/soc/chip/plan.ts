import { UserError } from '../../support/errors.js';
import { suggest } from '../../support/suggest.js';
import { type Schedule, type ScheduledTest, sum, type Wrapper } from '../soc.js';
import { driveOf, type EmbeddedCore, wrappings } from './core.js';

/** A pin or a scan chain of a core. */
export interface Part {
  core: EmbeddedCore;
  index: number;
}

/** What one TAM wire passes through, from scan-in. */
export interface Lane {
  inputs: Part[];
  scan: Part[];
  outputs: Part[];
}

export interface Configuration {
  cores: EmbeddedCore[];
  patterns: number;
  lanes: Lane[];
}

/** A signal that the tester gives a wrapper. At 0 it leaves the wrapper ready to shift, with its clocks at rest. */
export interface Control {
  clock: boolean;
  /** The core's input that it inverts; the first two controls have none. */
  input?: Part;
}

export const [CELL_CLOCK, CAPTURE] = [0, 1];

export interface PlannedWrapper {
  configurations: Configuration[];
  controls: Control[];
}

/** One way of connecting a wrapper to the chip's pins. Each is an instruction of the cores in it. */
export interface Route {
  wrapper: PlannedWrapper;
  configuration: Configuration;
  wires: number[];
  /** For each control, its pin among the test clocks or among the levels. */
  pins: number[];
}

/** A stretch of the schedule in which a wrapper runs. */
export interface Session {
  wrapper: PlannedWrapper;
  tests: ScheduledTest[];
  /** One for each configuration. */
  routes: Route[];
}

export interface ChipPlan {
  cores: EmbeddedCore[];
  sessions: Session[];
  routes: Route[];
  tamWidth: number;
  clockPins: number;
  levelPins: number;
}

export const INSTRUCTIONS = { WS_BYPASS: 0, WS_EXTEST: 1, WS_SAFE: 2, WP_INTEST: 3 } as const;

/** Route `n` of these is the core's instruction `WP_INTEST + n`. */
export function routesOf({ routes }: ChipPlan, core: EmbeddedCore): Route[] {
  return routes.filter(({ configuration }) => configuration.cores.includes(core));
}

export function instructionBits(plan: ChipPlan, core: EmbeddedCore): number {
  return (INSTRUCTIONS.WP_INTEST - 1 + routesOf(plan, core).length).toString(2).length;
}

const STALE = { hint: 'Give `schedule` and `integrate` the same patterns.' };

/** Fills the schedule's wrappers with the cores' pins, and shares control pins between tests that never overlap. */
export function planChip(schedule: Schedule, given: readonly EmbeddedCore[]): ChipPlan {
  const cores = new Map<string, EmbeddedCore>();
  const wrappers = schedule.wrappers.map((wrapper) => planWrapper(wrapper, given, cores));
  const unscheduled = given.find(({ name }) => !cores.has(name));
  if (unscheduled) throw new UserError(`the schedule has no TAM test of core ${unscheduled.name}`, STALE);

  const stretches = new Map<string, ScheduledTest[]>();
  for (const test of schedule.tests.toSorted((a, b) => a.start - b.start)) {
    const key = `${test.wrapper} ${test.start}`;
    if (test.wrapper !== undefined) stretches.set(key, [...(stretches.get(key) ?? []), test]);
  }
  const [clocksFreeFrom, levelsFreeFrom]: number[][] = [[], []];
  const routes = new Map<string, Route>();
  const sessions = [...stretches.values()].map((tests): Session => {
    const [{ start, wires, wrapper: index = 0 }] = tests;
    const wrapper = wrappers[index];
    const pins = wrapper.controls.map(({ clock }) => {
      const freeFrom = clock ? clocksFreeFrom : levelsFreeFrom;
      const pin = [...freeFrom, 0].findIndex((cycle) => cycle <= start);
      freeFrom[pin] = Math.max(...tests.map(({ end }) => end));
      return pin;
    });
    const own = wrapper.configurations.map((configuration, number) => {
      const key = `${index} ${number} ${wires} ${pins}`;
      const route = routes.get(key) ?? { wrapper, configuration, wires, pins };
      routes.set(key, route);
      return route;
    });
    return { wrapper, tests, routes: own };
  });
  return {
    cores: [...cores.values()],
    sessions,
    routes: [...routes.values()],
    tamWidth: schedule.tamWidth,
    clockPins: clocksFreeFrom.length,
    levelPins: levelsFreeFrom.length,
  };
}

function planWrapper(
  { configurations }: Wrapper,
  given: readonly EmbeddedCore[],
  wrapped: Map<string, EmbeddedCore>,
): PlannedWrapper {
  const [first] = configurations;
  const names = given.map(({ name }) => name);
  const bare = first.tests.map(({ core: name }) => {
    if (wrapped.has(name)) throw new UserError(`core ${name} has several TAM tests, but one set of patterns`);
    const core = given[names.indexOf(name)];
    if (core) return core;
    throw new UserError(`the schedule tests core ${name}, but no netlist has that name`, {
      hint: suggest(name, names),
    });
  });
  const choices = bare.map(wrappings);
  const fitting = [0, 1].find((choice) =>
    (['inputs', 'outputs'] as const).every(
      (side) => sum(choices.map((own) => own[choice][side].length)) === sum(first.chains.map((chain) => chain[side])),
    ),
  );
  if (
    fitting === undefined ||
    sum(bare.map(({ chains }) => chains.length)) !== first.chains.flatMap(({ scan }) => scan).length
  ) {
    throw new UserError(
      `the schedule's wrapper does not fit the pins and chains of ${bare.map(({ name }) => name).join(', ')}`,
      STALE,
    );
  }
  const cores = bare.map((core, member) => ({ ...core, ...choices[member][fitting] }));
  for (const core of cores) wrapped.set(core.name, core);
  const named = (name: string) => wrapped.get(name) as EmbeddedCore;

  const planned = configurations.map(({ tests, patterns, chains }): Configuration => {
    const members = tests.map(({ core }) => named(core));
    const [inputs, outputs] = (['inputs', 'outputs'] as const).map((side) =>
      members.flatMap((core) => core[side].map((index) => ({ core, index }))),
    );
    const lanes = chains.map((chain) => ({
      inputs: inputs.splice(0, chain.inputs),
      scan: chain.scan.map((part) => ({ core: named(part.core), index: part.chain })),
      outputs: outputs.splice(0, chain.outputs),
    }));
    return { cores: members, patterns, lanes };
  });
  for (const core of cores) {
    const scheduled = sum(planned.filter((own) => own.cores.includes(core)).map(({ patterns }) => patterns));
    if (!core.program.set.channels && scheduled !== core.rounds.length - 1) {
      throw new UserError(
        `core ${core.name} has ${core.rounds.length - 1} patterns, but ${scheduled} are scheduled`,
        STALE,
      );
    }
  }
  const ownPins = cores.flatMap((core) =>
    [...core.rest.keys()]
      .filter((index) => driveOf(core, index) === 'pin')
      .map((index) => ({ clock: core.clocks.includes(index), input: { core, index } })),
  );
  return { configurations: planned, controls: [{ clock: true }, { clock: false }, ...ownPins] };
}
