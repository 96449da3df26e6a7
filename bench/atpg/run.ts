import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { measureDftflow, target } from '../support.js';
import { circuitPath } from './circuits.js';
import { recorded } from './peers.js';

/** Runs one stage as a process of its own, with an empty cache. */
export function execCold(
  folder: string,
  stage: string,
  inputs: Record<string, string>,
  options: object,
  ...flags: string[]
) {
  const fresh = mkdtempSync(join(folder, 'run-'));
  const pairs = (flag: string, values: object) =>
    Object.entries(values).flatMap(([key, value]) => [flag, `${key}=${value}`]);
  const { stages, ...measured } = measureDftflow(fresh, [
    'exec',
    stage,
    ...pairs('--in', inputs),
    ...pairs('--with', options),
    ...flags,
  ]);
  return { ...measured, ...stages[stage], output: (port: string) => join(fresh, stages[stage].outputs[port]) };
}

/** Runs ATPG on each circuit, and checks its counts against the exact ones. */
export function atpgOnCircuits(folder: string, circuits: string[], effort: string) {
  const runs = circuits.map((name) => ({
    name,
    ...execCold(folder, 'atpg', { netlist: circuitPath(name) }, { assumeScan: true, effort }),
  }));
  const inexact = runs.filter(({ name, metrics }) => {
    const exact = recorded('exact-reference', name);
    return (
      metrics.aborted > 0 || (['faults', 'detected', 'redundant'] as const).some((key) => metrics[key] !== exact[key])
    );
  });
  target(`${effort}: circuits with an aborted fault or an inexact count`, inexact.length, '<=', 0);
  return runs;
}

export function geometricMean(values: number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}
