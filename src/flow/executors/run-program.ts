import { closeSync, fstatSync, openSync, readSync, statfsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { UserError } from '../../support/errors.js';
import { discard, temporaryPath } from '../files.js';
import { cannotStart } from '../needs.js';
import type { ExecOptions, ExecResult } from '../stage.js';
import { endGroup } from './process-group.js';

/** Time for a tool to hand back its licence before it is killed. */
const GRACE_MS = 1000;
const MAX_OUTPUT_BYTES = 256 * 2 ** 20;

/** The means to kill each program under way, for when this process exits without cancelling them. */
const running = new Set<() => void>();
process.on('exit', () => {
  for (const kill of running) kill();
});

export interface Program extends ExecOptions {
  program: string;
  args: readonly string[];
  /** Where its output is gathered. */
  folder: string;
}

/** Runs a program in a process group of its own. Nothing of that group outlives the call. */
export async function runProgram(
  { program, args, folder, cwd, env, timeoutSeconds }: Program,
  signal: AbortSignal,
  onLine: (line: string) => void,
): Promise<ExecResult> {
  signal.throwIfAborted();
  // One file for both streams keeps their order, and a stray child cannot hold it open as it could a pipe.
  const outputPath = temporaryPath(folder);
  const output = openSync(outputPath, 'a+');
  const timers: NodeJS.Timeout[] = [];
  let timedOut = false;
  let stopped = false;
  const stdio = ['ignore', output as 1, output as 2] as const;
  const child = execa(program, args, { cwd, env, extendEnv: false, detached: true, reject: false, stdio });
  const stop = () => {
    stopped = true;
    endGroup(child, 'SIGTERM');
    timers.push(setTimeout(() => endGroup(child, 'SIGKILL'), GRACE_MS));
  };
  const kill = () => endGroup(child, 'SIGKILL');
  signal.addEventListener('abort', stop);
  running.add(kill);
  if (timeoutSeconds) {
    const expire = () => {
      timedOut = true;
      stop();
    };
    timers.push(setTimeout(expire, Math.min(timeoutSeconds * 1000, 2 ** 31 - 1)));
  }
  timers.push(setInterval(() => onLine(tail(output, 200).trim().split('\n').at(-1) ?? ''), 500));
  try {
    const result = await child;
    if (child.pid === undefined) throw cannotStart(program, result);
    // A wrapper script dies at once; its children get a moment too.
    if (stopped) await sleep(50);
    signal.throwIfAborted();
    // Many tools ignore a failed write, and a cut-off output must never reach the cache.
    const { bavail, blocks } = statfsSync(folder);
    if (bavail === 0 && blocks > 0)
      throw new UserError(`no space left on the disk after ${program} ran`, { hint: 'Free some space and run again.' });
    const text = tail(output, MAX_OUTPUT_BYTES);
    const ending = result.signal && !timedOut ? `\n${program} was ended by ${result.signal}\n` : '';
    return { exitCode: result.exitCode ?? -1, output: text + ending, timedOut };
  } finally {
    kill();
    for (const timer of timers) clearTimeout(timer);
    signal.removeEventListener('abort', stop);
    running.delete(kill);
    closeSync(output);
    discard(outputPath);
  }
}

function tail(descriptor: number, most: number): string {
  const { size } = fstatSync(descriptor);
  const buffer = Buffer.allocUnsafe(Math.min(size, most));
  return buffer.toString('utf8', 0, readSync(descriptor, buffer, 0, buffer.length, size - buffer.length));
}
