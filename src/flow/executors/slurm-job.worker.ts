import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../../support/errors.js';
import { writeAtomically } from '../files.js';
import { ToolProbe } from '../needs.js';
import { toProblem } from '../problem.js';
import type { Job, JobEvent, JobOutcome } from './job.js';
import { LocalExecutor } from './local-executor.js';

// What a Slurm node runs: the same executor as a local run, reporting through files in the job's folder.
const folder = process.argv[2];
const job: Job = JSON.parse(readFileSync(join(folder, 'job.json'), 'utf8'));
const stopping = new AbortController();
const executor = new LocalExecutor();
process.on('SIGTERM', () => stopping.abort());

let lastProgress = 0;
function record(event: JobEvent): void {
  if (event.type === 'log' || (event.type === 'progress' && Date.now() - lastProgress < 2000)) return;
  if (event.type === 'progress') lastProgress = Date.now();
  appendFileSync(join(folder, 'events.jsonl'), `${JSON.stringify(event)}\n`);
}

async function runHere(): Promise<JobOutcome> {
  // The key holds the versions on the submitting machine; another version here would file a result under a lie.
  const versions = await new ToolProbe(job.root).versions(job.needs, job.toolFiles, stopping.signal);
  for (const [tool, version] of Object.entries(versions)) {
    if (version !== job.tools[tool]) {
      throw new UserError(`\`${tool}\` prints "${version}" on the node, but "${job.tools[tool]}" where dftflow runs`, {
        hint: 'Make the same version available on both.',
      });
    }
  }
  return executor.run(job, stopping.signal, record);
}

const outcome = await runHere().catch((error): JobOutcome => {
  const result = { stage: '', outputs: {}, metrics: {}, log: [], warnings: [] };
  return { result, discovered: {}, error: toProblem(error) };
});
await executor.close();
// Slurm signals a job's programs one by one, so their death may be the first sign that the job is being ended.
if (outcome.error) await sleep(500);
if (stopping.signal.aborted) process.exit(143);
writeAtomically(join(folder, 'outcome.json'), JSON.stringify(outcome));
