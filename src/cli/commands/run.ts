import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { readCatalogue } from '../../flow/built-in.js';
import { singleStage } from '../../flow/pipeline/load.js';
import type { Pipeline } from '../../flow/pipeline/pipeline.js';
import { PipelineError, toProblem } from '../../flow/problem.js';
import { runLoaded } from '../../flow/run.js';
import { EXIT, interruption } from '../exit.js';
import { type Flags, openPipeline, runOptionsOf } from '../flags.js';
import { print, printJson, printProblems } from '../output/print.js';
import { createProgress } from '../output/progress.js';
import { jsonReport, printSummary } from '../output/summary.js';
import { type Verdict, verdictOf } from '../output/verdict.js';

interface RunFlags extends Flags {
  baseline?: string;
  tolerance?: number;
  junit?: string;
  summary?: string;
  github?: boolean;
}

const onGithub = (flags: RunFlags) => flags.github ?? process.env.GITHUB_ACTIONS === 'true';

export async function runCommand(path: string | undefined, flags: RunFlags): Promise<void> {
  await run(() => openPipeline(path, flags), flags);
}

export async function execCommand(stage: string, flags: RunFlags & { in?: string[]; with?: string[] }): Promise<void> {
  await run(() => singleStage(stage, readCatalogue(), flags), flags);
}

async function run(load: () => Promise<Pipeline>, flags: RunFlags): Promise<void> {
  const signal = interruption();
  const options = runOptionsOf(flags);
  const pipeline = await load().catch(async (error) => {
    if (error instanceof PipelineError && onGithub(flags)) {
      const { githubAnnotation } = await import('../output/ci-reports.js');
      print(
        error.problems.map((problem) => githubAnnotation('error', 'pipeline', problem)),
        process.stderr,
      );
    }
    throw error;
  });
  // Read first: the baseline may be the very manifest that this run replaces.
  const baselines = flags.baseline === undefined ? undefined : await import('../../flow/baseline.js');
  const baseline = baselines?.readManifest(flags.baseline ?? '');
  const progress = createProgress({ root: pipeline.root, verbose: flags.verbose });
  const manifest = await runLoaded(pipeline, { ...options, signal, onEvent: progress.onEvent }).finally(progress.close);
  const verdict = verdictOf(
    pipeline.root,
    manifest,
    baseline && baselines?.compareWithBaseline(baseline, manifest, flags.tolerance),
  );
  printSummary(verdict, !flags.json);
  try {
    await writeReports(verdict, flags);
  } catch (error) {
    printProblems([toProblem(error)]);
    verdict.ok = false;
  }
  if (flags.json) printJson(jsonReport(verdict));
  process.exitCode = manifest.interrupted ? EXIT.interrupted : verdict.ok ? EXIT.success : EXIT.failure;
}

async function writeReports(verdict: Verdict, flags: RunFlags): Promise<void> {
  if (!flags.junit && !flags.summary && !onGithub(flags)) return;
  const { githubAnnotation, junitReport, markdownReport } = await import('../output/ci-reports.js');
  for (const [path, render] of [[flags.junit, junitReport] as const, [flags.summary, markdownReport] as const]) {
    if (!path) continue;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, render(verdict));
  }
  if (!onGithub(flags)) return;
  const errors = verdict.failures.map(({ stage, problem }) => githubAnnotation('error', stage, problem));
  const warnings = verdict.manifest.stages.flatMap(({ id, warnings: messages }) =>
    messages.map((message) => githubAnnotation('warning', id, { message })),
  );
  // The runner reads both streams, and standard output may belong to --json.
  print([...errors, ...warnings], process.stderr);
  if (process.env.GITHUB_STEP_SUMMARY) appendFileSync(process.env.GITHUB_STEP_SUMMARY, `${markdownReport(verdict)}\n`);
}
