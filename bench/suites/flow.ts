import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { inScratchFolder, printTable, target } from '../support.js';

const CLI = resolve('dist/cli.js');
// Reading extra certificates would slow `node -e 0` too, and so flatter the ratios.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** A binary tree of stages, each with a file of its own and its parent's output. */
function writeProject(folder: string, count: number, script = 'cat {src} > out.txt'): void {
  const lines = ['version: 1', 'stages:'];
  for (let index = 0; index < count; index++) {
    writeFileSync(join(folder, `in${index}.txt`), `${index}\n`);
    const parent = index > 0 ? `, $s${(index - 1) >> 1}.out` : '';
    lines.push(`  s${index}:`, '    uses: command', `    in: { src: [in${index}.txt${parent}] }`);
    lines.push(`    with: { run: [sh, -c, "${script}"], outputs: { out: out.txt } }`);
  }
  writeFileSync(join(folder, 'dftflow.yaml'), `${lines.join('\n')}\n`);
}

function timeNode(folder: string, args: string[]): { milliseconds: number; stdout: string } {
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: folder, env, encoding: 'utf8' });
  if (status !== 0) throw new Error(stderr);
  return { milliseconds: performance.now() - start, stdout };
}

/** The two commands take turns, so that the machine's load weighs on both alike. */
function cachedRun(folder: string, count: number, rounds: number) {
  writeProject(folder, count);
  const cold = timeNode(folder, [CLI, 'run']).milliseconds;
  const samples = Array.from({ length: rounds }, () => {
    const bare = timeNode(folder, ['-e', '0']).milliseconds;
    const { milliseconds, stdout } = timeNode(folder, [CLI, 'run']);
    if (!stdout.includes(`Passed: ${count} cached`)) throw new Error(`not all cached:\n${stdout}`);
    return { bare, cached: milliseconds };
  });
  const [bare, cached] = [median(samples.map((sample) => sample.bare)), median(samples.map((sample) => sample.cached))];
  return { count, cold, bare, cached, ratio: cached / bare };
}

/** From saving a file to the moment that the affected stage's program itself reads the clock. */
async function watchLatencies(folder: string): Promise<number[]> {
  writeProject(folder, 10, 'date +%s%3N; cat {src} > out.txt');
  const child = spawn(process.execPath, [CLI, 'watch', '--json'], {
    cwd: folder,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const latencies: number[] = [];
  let saved: number | undefined;
  for await (const line of createInterface(child.stdout)) {
    const event = JSON.parse(line);
    if (event.type === 'stage-log' && saved !== undefined) {
      latencies.push(Number(event.line) - saved);
      saved = undefined;
    } else if (event.type === 'waiting') {
      if (latencies.length === 15) break;
      await sleep(300);
      saved = Date.now();
      writeFileSync(join(folder, 'in1.txt'), `edit ${latencies.length}\n`);
    }
  }
  child.kill('SIGINT');
  await once(child, 'exit');
  return latencies;
}

export default async function flow(): Promise<void> {
  const small = await inScratchFolder((folder) => cachedRun(folder, 10, 31));
  const large = await inScratchFolder((folder) => cachedRun(folder, 1000, 9));
  printTable(
    ['stages', 'first run, ms', 'cached, ms', 'node -e 0, ms', 'ratio'],
    [small, large].map(({ count, cold, cached, bare, ratio }) => [count, Math.round(cold), cached, bare, ratio]),
  );
  const latencies = await inScratchFolder(watchLatencies);
  target('cached run of 10 stages, in times `node -e 0`', small.ratio, '<=', 3);
  target('cached run of 1,000 stages, in times `node -e 0`', large.ratio, '<=', 20);
  target(
    `save to first program in watch mode, ms (worst of 15; median ${median(latencies)})`,
    Math.max(...latencies),
    '<=',
    200,
  );
}
