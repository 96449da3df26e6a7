import { Engine, openWorkspace } from '../../flow/engine.js';
import { planRun } from '../../flow/plan.js';
import { EXIT, interruption } from '../exit.js';
import { type Flags, openPipeline, runOptionsOf } from '../flags.js';
import { plainProgress } from '../output/plain-progress.js';
import { alignColumns, print, printJson } from '../output/print.js';

export async function planCommand(path: string | undefined, flags: Flags): Promise<void> {
  const pipeline = await openPipeline(path, flags);
  const { onEvent } = plainProgress({ root: pipeline.root });
  const workspace = await openWorkspace(pipeline, new Engine({ ...runOptionsOf(flags), onEvent }));
  const signal = interruption();
  const plan = await planRun(workspace, signal);
  workspace.tools.close();
  if (signal.aborted) process.exitCode = EXIT.interrupted;
  else if (flags.json) {
    printJson({
      ok: true,
      stages: Object.fromEntries(plan.map(({ id, action, reasons }) => [id, { action, reasons }])),
    });
  } else {
    const rows = plan.flatMap(({ id, action, reasons: [first = '', ...rest] }) => [
      [id, action, first],
      ...rest.map((reason) => ['', '', reason]),
    ]);
    print(alignColumns(rows));
  }
}
