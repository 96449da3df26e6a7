import { dirname } from 'node:path';
import { readCatalogue } from '../../flow/built-in.js';
import type { WatchEvent } from '../../flow/events.js';
import { pipelineFile } from '../../flow/pipeline/load.js';
import { watchLoop } from '../../flow/watch.js';
import { listSome } from '../../support/errors.js';
import { EXIT, interruption } from '../exit.js';
import { type Flags, runOptionsOf } from '../flags.js';
import { plainProgress } from '../output/plain-progress.js';
import { fromHere, paint, pathFromHere, print, printProblems } from '../output/print.js';
import { printSummary } from '../output/summary.js';
import { verdictOf } from '../output/verdict.js';

export async function watchCommand(
  path: string | undefined,
  flags: Flags & { serve?: boolean; port: number },
): Promise<void> {
  const root = dirname(pipelineFile(path));
  const progress = plainProgress({ root, verbose: flags.verbose });

  function show(event: WatchEvent): void {
    if (event.type === 'changed') {
      print(
        [`\n${paint('cyan', 'changed:')} ${listSome(event.files.map((file) => pathFromHere(root, file)))}`],
        process.stderr,
      );
    } else if (event.type === 'invalid') printProblems(event.problems.map((problem) => fromHere(root, problem)));
    else if (event.type === 'waiting') print([paint('dim', 'Watching for changes. Ctrl-C ends it.')], process.stderr);
    else progress.onEvent(event);
    if (event.type === 'run-end') printSummary(verdictOf(root, event.manifest), true);
  }

  const server = flags.serve
    ? await (await import('../output/live-report.js')).serveReport(root, flags.port)
    : undefined;
  if (server) print([`The report is at ${server.address}`], process.stderr);
  const onEvent = (event: WatchEvent) => {
    server?.onEvent(event);
    if (flags.json) print([JSON.stringify(event)]);
    else show(event);
  };
  try {
    await watchLoop(path, readCatalogue(), { ...flags, ...runOptionsOf(flags), signal: interruption(), onEvent });
  } finally {
    server?.close();
  }
  await progress.close();
  process.exitCode = EXIT.interrupted;
}
