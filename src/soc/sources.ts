import type { Table } from '../formats/table.js';
import { type PatternSet, PULSE } from '../netlist/patterns.js';
import { type SourceLocation, UserError } from '../support/errors.js';
import { suggest } from '../support/suggest.js';
import { type Core, type CoreTest, findCore, type Soc, type SocPort, socOf, type Terminal } from './soc.js';

/** Pins that serve the test alone. A scan pin of another name may be a functional one too, so it is wrapped. */
export const TEST_PIN = /^(scan_?(in|out|en|enable|mode|bypass)|test_?mode)(_?\d+|\[\d+\])?$/i;

/** A core with the given pins wrapped, and one test. */
export function coreWithPins(set: PatternSet, inputs: readonly string[], outputs: readonly string[]): Core {
  const { design: name, patterns, channels } = set;
  if (patterns.length === 0) throw new UserError(`there are no patterns for core ${name}`);
  if (set.cells.length > 0 && set.chains.length === 0) {
    throw new UserError(`the patterns of core ${name} only assume scan, so their length is unknown`, {
      hint: 'Put a scan stage before atpg.',
    });
  }
  let [longestStream, mostCycles, allCycles, bypassing] = [0, 0, 0, 0];
  for (const { streams, cycles } of patterns) {
    for (const stream of streams ? [...streams.inputs, ...streams.outputs] : []) {
      longestStream = Math.max(longestStream, stream.length);
    }
    if (channels && !streams) bypassing++;
    const applied = cycles.reduce((sum, { repeat = 1 }) => sum + repeat, 0);
    mostCycles = Math.max(mostCycles, applied);
    allCycles += applied;
  }
  // A pattern that bypasses the compression takes as long as several that do not, and so does changing the mode.
  if (channels && longestStream === 0) longestStream = Math.max(...set.chains);
  const further = bypassing > 0 ? Math.ceil(((bypassing + 1) * Math.max(...set.chains)) / longestStream) : 0;
  const chains = channels
    ? new Array<number>(Math.max(channels.inputs.length, channels.outputs.length)).fill(longestStream)
    : set.chains;
  // Without scan, each cycle's pins have to be shifted through the wrapper.
  const length =
    chains.length > 0
      ? { patterns: patterns.length - bypassing + further, captures: mostCycles }
      : { patterns: allCycles };
  return {
    name,
    inputs: inputs.length,
    outputs: outputs.length,
    bidirs: 0,
    chains,
    ...(channels && { channels: true }),
    ports: [...groupBits(inputs, 'input'), ...groupBits(outputs, 'output')],
    tests: [{ name: '1', ...length, scan: true, tam: true, resources: [] }],
  };
}

function groupBits(bits: readonly string[], direction: SocPort['direction']): SocPort[] {
  const widths = new Map<string, number>();
  for (const bus of bits.map((bit) => bit.replace(/\[-?\d+\]$/, ''))) widths.set(bus, (widths.get(bus) ?? 0) + 1);
  return [...widths].map(([name, width]) => ({ name, direction, width }));
}

export function socOfPatterns(set: PatternSet): Soc {
  const channels = [...(set.channels?.inputs ?? []), ...(set.channels?.outputs ?? [])];
  const isWrapped = (pin: string) => !TEST_PIN.test(pin) && !channels.includes(pin);
  const isClock = (place: number) =>
    set.patterns.some(({ cycles }) => cycles.some(({ inputs }) => inputs[place] === PULSE));
  const inputs = set.inputs.filter((pin, place) => isWrapped(pin) && !isClock(place));
  return socOf(set.design, [coreWithPins(set, inputs, set.outputs.filter(isWrapped))]);
}

/** The ports of a core that awaits its test data are not known yet, and pass. */
export function checkConnection(soc: Soc, { from, to }: Soc['interconnect'][0], at?: SourceLocation): void {
  const show = ({ core, port }: Terminal) => (core === undefined ? port : `${core}.${port}`);
  const [source, sink] = [from, to].map((end) => {
    const core = end.core === undefined ? undefined : findCore(soc, end.core, at);
    if (core?.pending) return undefined;
    const ports = core ? (core.ports ?? []) : soc.ports;
    const port = ports.find(({ name }) => name === end.port);
    const names = ports.map(({ name }) => name);
    if (!port) throw new UserError(`there is no port ${show(end)}`, { at, hint: suggest(end.port, names) });
    const drives = port.direction === (core ? 'output' : 'input');
    if (port.direction !== 'inout' && drives !== (end === from)) {
      throw new UserError(
        `${show(end)} is an ${port.direction}, so a connection cannot ${drives ? 'end' : 'start'} there`,
        { at },
      );
    }
    return port;
  });
  if (source && sink && source.width !== sink.width) {
    throw new UserError(`${show(from)} has ${source.width} bits, but ${show(to)} has ${sink.width}`, { at });
  }
}

/** Joins a description and cores built in the pipeline. The description may add limits to such a core, by name. */
export function combineSocs(described: Soc | undefined, built: readonly Soc[]): Soc {
  const [first] = built;
  if (!described && !first) throw new UserError('there is nothing to schedule', { hint: 'Connect `soc` or `cores`.' });
  const soc = described ? { ...described, cores: [...described.cores] } : socOf('soc', []);
  for (const core of built.flatMap(({ cores }) => cores)) {
    const index = soc.cores.findIndex(({ name }) => name === core.name);
    if (index < 0) soc.cores.push(core);
    else if (soc.cores[index].pending) {
      const {
        block,
        area = core.area,
        leakage = core.leakage,
        tests: [{ resources, power }],
      } = soc.cores[index];
      const tests = core.tests.map((test) => ({ ...test, resources, power: power ?? test.power }));
      soc.cores[index] = { ...core, block, area, leakage, tests };
    } else throw new UserError(`core ${core.name} is given twice`, { hint: 'Each core needs a name of its own.' });
  }
  const pending = soc.cores.find((core) => core.pending);
  if (pending) {
    throw new UserError(`core ${pending.name} has no test data`, {
      hint: 'Describe its patterns, or connect a core of that name to `cores`.',
    });
  }
  for (const connection of soc.interconnect) checkConnection(soc, connection);
  const frequencies = built.flatMap(({ frequency }) => frequency ?? []);
  return frequencies.length > 0 ? { frequency: Math.min(...frequencies), ...soc } : soc;
}

export const POWER_COLUMNS = { required: ['core', 'watts'], optional: ['test', 'leakage'] };

/** Takes power from a table. Several rows for one test are a profile of equal stretches. */
export function withPowerTable(soc: Soc, { rows }: Table): Soc {
  if (rows.length === 0) throw new UserError('the power table has a header but no rows');
  const profiles = new Map<CoreTest, number[]>();
  const leakages = new Map<Core, number>();
  for (const row of rows) {
    const core = findCore(soc, row.text('core'), row.at);
    const watts = (column: string) => {
      if (row.number(column) < 0) throw new UserError(`${column} cannot be negative`, { at: row.at });
      return row.number(column);
    };
    const tests = core.tests.filter(({ name }) => ['', name].includes(row.text('test')));
    if (tests.length === 0 && row.text('test') !== '') {
      throw new UserError(`core ${core.name} has no test "${row.text('test')}"`, { at: row.at });
    }
    for (const test of tests) if (!profiles.get(test)?.push(watts('watts'))) profiles.set(test, [watts('watts')]);
    if (row.text('leakage') !== '') leakages.set(core, watts('leakage'));
  }
  const cores = soc.cores.map((core) => ({
    ...core,
    leakage: leakages.get(core) ?? core.leakage,
    tests: core.tests.map((test) => {
      const levels = profiles.get(test);
      return levels ? { ...test, power: { profiles: [{ scale: 1, levels }] } } : test;
    }),
  }));
  return { ...soc, cores };
}

/** Leaves out the top level, or the tests without TAM. */
export function selectTests(soc: Soc, { topLevel, selfTests }: { topLevel: boolean; selfTests: boolean }): Soc {
  const cores = soc.cores
    .filter((core) => !core.topLevel || (topLevel && core.tests.length > 0))
    .map((core) => ({ ...core, tests: core.tests.filter(({ tam }) => tam || selfTests) }));
  return { ...soc, cores };
}
