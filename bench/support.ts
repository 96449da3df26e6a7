import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

export function benchmarkPath(name: string): string {
  return resolve(process.env.DFTFLOW_BENCHMARKS ?? '../shared/benchmarks', name);
}

/** Prints a figure beside its target. A miss makes the benchmark exit with status 1. */
export function target(label: string, measured: number, relation: '<=' | '>=', limit: number): void {
  const met = relation === '<=' ? measured <= limit : measured >= limit;
  console.log(
    `${met ? 'met   ' : 'MISSED'} ${label}: ${Number(measured.toPrecision(5))} (target ${relation} ${limit})`,
  );
  if (!met) process.exitCode = 1;
}

export function printTable(header: string[], rows: (string | number)[][]): void {
  const cell = (value: string | number) =>
    typeof value === 'number' && !Number.isInteger(value) ? value.toFixed(2) : String(value);
  for (const row of [header, header.map(() => '---'), ...rows]) console.log(`| ${row.map(cell).join(' | ')} |`);
  console.log();
}

export async function inScratchFolder<T>(work: (folder: string) => T | Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), 'dftflow-bench-'));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export interface Measured {
  status: number | null;
  stdout: string;
  stderr: string;
  wallSeconds: number;
  /** User and system time of the whole process, all threads included. */
  cpuSeconds: number;
  peakMegabytes: number;
}

/** Runs a program in `folder` under GNU time (Debian: time). */
export function measure(folder: string, program: string, args: string[]): Measured {
  const report = join(folder, 'time.txt');
  const start = performance.now();
  const { status, stdout, stderr, error } = spawnSync('time', ['-o', report, '-f', '%U %S %M', program, ...args], {
    cwd: folder,
    encoding: 'utf8',
    maxBuffer: 2 ** 30,
  });
  const wallSeconds = (performance.now() - start) / 1000;
  if (error) throw new Error(`cannot run GNU time: ${error.message}`);
  const [user, system, kilobytes] = readFileSync(report, 'utf8').trim().split(/\s+/).slice(-3).map(Number);
  return { status, stdout, stderr, wallSeconds, cpuSeconds: user + system, peakMegabytes: kilobytes / 1024 };
}

/** Runs the built `dftflow ARGS --json` in `folder`, and gives each stage's metrics by its id. */
export function measureDftflow(folder: string, args: string[]) {
  const measured = measure(folder, process.execPath, [resolve('dist/cli.js'), ...args, '--json']);
  if (measured.status !== 0) throw new Error(`dftflow ${args.join(' ')} failed:\n${measured.stderr}`);
  const { stages } = JSON.parse(measured.stdout) as {
    stages: Record<string, { seconds: number; metrics: Record<string, number>; outputs: Record<string, string> }>;
  };
  return { ...measured, stages };
}
