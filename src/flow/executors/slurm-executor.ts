import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { UserError } from '../../support/errors.js';
import { packagePath } from '../../support/package-path.js';
import { listIfPresent, readIfPresent } from '../files.js';
import { cannotStart } from '../needs.js';
import type { Executor, Job, JobEvent, JobOutcome } from './job.js';

/** States in which a job may still produce something. */
const LIVE =
  /^(PENDING|CONFIGURING|RUNNING|COMPLETING|SUSPENDED|STOPPED|RESIZING|SIGNALING|STAGE_OUT|REQUEUE|RESV_DEL)/;
/** How long a finished job's files may take to show on a network file system. */
const FILE_DELAY_MS = 60_000;
/** How long the controller may stay unreachable before a job counts as lost. */
const OUTAGE_MS = 600_000;

const quote = (word: string) => `'${word.replaceAll("'", `'\\''`)}'`;

/** Runs each stage as a Slurm job. The job's folder is in the cache, which the nodes must share. */
export class SlurmExecutor implements Executor {
  private readonly submitted = new Set<string>();
  private latest?: { time: number; ids: Set<string>; states: Promise<Map<string, string> | undefined> };

  constructor(private readonly extraArguments: readonly string[] = []) {}

  async run(job: Job, signal: AbortSignal, onEvent: (event: JobEvent) => void): Promise<JobOutcome> {
    signal.throwIfAborted();
    const id = await this.submit(job);
    this.submitted.add(id);
    try {
      return await this.follow(id, job, signal, onEvent);
    } catch (error) {
      await this.cancel(id);
      throw error;
    } finally {
      this.submitted.delete(id);
    }
  }

  async close(): Promise<void> {}

  private async submit(job: Job): Promise<string> {
    const { cpus = 1, memoryBytes, seconds, partition } = job.resources;
    writeFileSync(join(job.folder, 'job.json'), JSON.stringify({ ...job, threads: cpus }));
    const command = [process.execPath, packagePath('dist', 'slurm-job.worker.js'), job.folder].map(quote).join(' ');
    const args = [
      ...['--parsable', '--no-requeue', '--export=ALL', '--nodes=1', '--ntasks=1', `--job-name=dftflow-${job.id}`],
      ...this.extraArguments,
      ...[`--chdir=${job.folder}`, `--output=${join(job.folder, 'slurm.log').replaceAll('%', '%%')}`],
      `--cpus-per-task=${cpus}`,
      ...(memoryBytes ? [`--mem=${Math.ceil(memoryBytes / 2 ** 20)}M`] : []),
      ...(seconds ? [`--time=${Math.ceil(seconds / 60)}`] : []),
      ...(partition ? [`--partition=${partition}`] : []),
    ];
    const { exitCode, stdout, stderr } = await slurm('sbatch', args, `#!/bin/sh\nexec ${command}\n`);
    const id = /^\d+/m.exec(stdout)?.[0];
    if (exitCode !== 0 || !id) throw new UserError(`Slurm refused the job: ${stderr || stdout}`);
    return id;
  }

  private async follow(id: string, { folder }: Job, signal: AbortSignal, onEvent: (event: JobEvent) => void) {
    const started = Date.now();
    let [eventsRead, shown, lastAnswer, endedAt] = [0, '', started, Infinity];
    for (;;) {
      const waited = Date.now() - started;
      const state = await this.stateOf(id, Math.min(10_000, 1000 + waited / 10));
      // Listing the folder also refreshes what a network file system has cached of it.
      const files = listIfPresent(folder);
      const events = (readIfPresent(join(folder, 'events.jsonl')) ?? '').split('\n').slice(eventsRead, -1);
      eventsRead += events.length;
      for (const line of events) onEvent(JSON.parse(line));
      if (files.includes('outcome.json'))
        return JSON.parse(readIfPresent(join(folder, 'outcome.json')) ?? '') as JobOutcome;
      if (state !== undefined) {
        lastAnswer = Date.now();
        if (state !== shown) onEvent({ type: 'progress', message: `Slurm job ${id}: ${state.toLowerCase()}` });
        shown = state;
        if (!LIVE.test(state)) endedAt = Math.min(endedAt, lastAnswer);
      }
      const mayStillArrive = /^(COMPLETED|UNKNOWN)/.test(shown) ? FILE_DELAY_MS : 0;
      if (Date.now() - endedAt >= mayStillArrive) throw lost(id, `it ended as ${shown} without a result`, folder);
      if (Date.now() - lastAnswer > OUTAGE_MS) throw lost(id, 'squeue has not answered for ten minutes', folder);
      await sleep(Math.min(2000, 100 + waited / 50), undefined, { signal });
    }
  }

  /** One `squeue` serves all jobs, to spare the controller. Gives `undefined` while that does not answer. */
  private async stateOf(id: string, maxAgeMs: number): Promise<string | undefined> {
    if (!this.latest || Date.now() - this.latest.time > maxAgeMs) {
      this.latest = { time: Date.now(), ids: new Set(this.submitted), states: queryStates([...this.submitted]) };
    }
    const { ids, states } = this.latest;
    const known = ids.has(id) ? await states : undefined;
    return known && (known.get(id) ?? 'UNKNOWN');
  }

  /** Waits a little for the job to end, as its folder is removed next. */
  private async cancel(id: string): Promise<void> {
    await slurm('scancel', [id]);
    for (let attempt = 0; attempt < 15; attempt++) {
      if (!LIVE.test((await queryStates([id]))?.get(id) ?? '')) return;
      await sleep(200);
    }
  }
}

async function slurm(program: string, args: string[], input = '') {
  // Slurm stores a job's environment, and a job has no use for the token. Detached, Ctrl-C cannot lose a job's id.
  const env = { DFTFLOW_REMOTE_TOKEN: undefined };
  const child = execa(program, args, { input, env, reject: false, detached: true, timeout: 120_000 });
  const result = await child;
  if (child.pid === undefined) throw cannotStart(program, result);
  return result;
}

async function queryStates(ids: string[]): Promise<Map<string, string> | undefined> {
  const args = ['--noheader', '--states=all', '--format=%i %T', `--jobs=${ids.join(',')}`];
  const { exitCode, stdout, stderr } = await slurm('squeue', args);
  if (exitCode !== 0) return /invalid job id/i.test(stderr) ? new Map() : undefined;
  return new Map(stdout.split('\n').map((line) => line.trim().split(' ') as [string, string]));
}

function lost(id: string, how: string, folder: string): UserError {
  const output = readIfPresent(join(folder, 'slurm.log'))?.trim().split('\n').slice(-10).join('\n  ');
  const advice = /TIMEOUT/.test(how)
    ? "Raise the stage's resources.time."
    : /OUT_OF_MEMORY/.test(how)
      ? "Raise the stage's resources.memory."
      : 'The nodes must see Node, dftflow, the project and the cache at the same paths.';
  return new UserError(`Slurm job ${id} was lost: ${how}`, { hint: output ? `${output}\n  ${advice}` : advice });
}
