import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { FAULT_CODES } from '../../src/atpg/fault-codes.js';
import type { FaultList } from '../../src/faults/fault-list.js';
import { circuitPath, parseGates } from '../atpg/circuits.js';
import { execCold } from '../atpg/run.js';
import { benchmarkPath, inScratchFolder, printTable, target } from '../support.js';

export default function faultModels(): Promise<void> {
  return inScratchFolder((folder) => {
    for (const part of [againstTetramax, transition, crosstalk, stuckOpen]) part(folder);
  });
}

export function againstTetramax(folder: string): void {
  const sources = { source: benchmarkPath('stil/b15_2ig.v.gz'), liberty: resolve('test/fixtures/b15.lib') };
  const netlist = execCold(folder, 'import', sources, {}).output('netlist');
  const model = 'transition';
  const graded = execCold(
    folder,
    'fault-sim',
    { netlist, patterns: benchmarkPath('stil/b15_2ig.tf_nf.stil.gz') },
    { model },
  );
  target(
    "b15_2ig: TetraMAX's expected values not reproduced",
    graded.metrics.mismatches + graded.metrics.unpredicted,
    '<=',
    0,
  );
  const options = { model, constraints: '{RESET: 0, test_se: 0}' };
  for (const effort of ['default', 'high']) {
    const { metrics, cpuSeconds } = execCold(folder, 'atpg', { netlist }, { ...options, effort });
    console.log(`b15_2ig at ${effort} effort: ${metrics.patterns} patterns in ${cpuSeconds.toFixed(1)} s`);
    target(`b15_2ig at ${effort} effort: test coverage`, metrics.testCoverage, '>=', 84.31);
    if (effort === 'high') target('b15_2ig at high effort: patterns', metrics.patterns, '<=', 838);
  }
}

export function transition(folder: string): void {
  const [stuck, slow] = ['stuck-at', 'transition'].map((model) =>
    execCold(folder, 'atpg', { netlist: circuitPath('s38417') }, { assumeScan: true, model }),
  );
  console.log(
    `s38417: ${slow.metrics.testCoverage}% with ${slow.metrics.patterns} patterns in ${slow.cpuSeconds.toFixed(1)} s`,
  );
  target('s38417: aborted transition faults', slow.metrics.aborted, '<=', 0);
  target('s38417: time over stuck-at', slow.cpuSeconds / stuck.cpuSeconds, '<=', 5);
}

export function crosstalk(folder: string): void {
  const paperAborted = { c432: 94, c499: 67, c880: 16, c1908: 55, c2670: 20, c5315: 9, c6288: 52, c7552: 20 };
  const rows = Object.entries(paperAborted).map(([name, theirs]) => {
    // The effort's own limit, 3,000 conflicts, leaves about ten of the multiplier's faults aborted.
    const options = { model: 'crosstalk', pairs: 100, effort: 'fast', abortLimit: 30_000 };
    const { metrics, cpuSeconds } = execCold(folder, 'atpg', { netlist: circuitPath(name) }, options);
    target(`${name}: aborted crosstalk faults of ${metrics.faults}`, metrics.aborted, '<=', 2);
    return [name, metrics.detected, metrics.redundant + metrics.untestable, metrics.aborted, theirs, cpuSeconds];
  });
  printTable(['circuit', 'detected', 'no test', 'aborted', 'paper aborted', 'CPU s'], rows);
}

export function stuckOpen(folder: string): void {
  const paper = { c432: [92, 99.8, 328], c499: [82, 100, 454], c880: [133, 100, 1304], c1908: [250, 99.7, 1404] };
  const rows = Object.entries(paper).map(([name, [points, coverage, patterns]]) => {
    const probed = execCold(folder, 'test-points', { netlist: circuitPath(name) }, { method: 'stuck-open' });
    const [bare, run] = [circuitPath(name), probed.output('netlist')].map((netlist) =>
      execCold(folder, 'atpg', { netlist }, { model: 'stuck-open' }),
    );
    const theirWay = coverageAsInPaper(name, JSON.parse(readFileSync(run.output('faults'), 'utf8')));
    target(`${name}: stuck-open coverage on the paper's list`, theirWay, '>=', coverage);
    const { faultCoverage, testCoverage } = run.metrics;
    return [
      name,
      probed.metrics.points,
      points,
      bare.metrics.faultCoverage,
      faultCoverage,
      testCoverage,
      theirWay,
      coverage,
      run.metrics.patterns,
      patterns,
    ];
  });
  printTable(
    ['circuit', 'points', 'paper', 'no points %', 'fault %', 'test %', "paper's list %", 'paper %', 'pairs', 'paper'],
    rows,
  );
}

/** The paper's totals imply two faults for an XOR, taken here as one for each edge, and none for an AND's inverter. */
function coverageAsInPaper(circuit: string, { locations, kinds, groups, codes }: FaultList): number {
  const kindOf = new Map(parseGates(circuit).flatMap(({ net, kind, args }) => (args.length > 0 ? [[net, kind]] : [])));
  const detected = new Map<string | number, boolean>();
  groups.forEach((group, fault) => {
    const [gate] = locations[Math.floor(fault / kinds.length)].split('/');
    if (group < 0 || !kindOf.has(gate)) return;
    const key = kindOf.get(gate) === 'XOR' ? `${gate} ${kinds[fault % kinds.length].split('@')[0]}` : group;
    detected.set(key, detected.get(key) || FAULT_CODES[codes[group]].class === 'detected');
  });
  console.log(`${circuit}: ${detected.size} faults on the paper's list`);
  return (100 * [...detected.values()].filter(Boolean).length) / detected.size;
}
