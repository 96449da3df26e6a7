import { formatProblem } from '../../flow/problem.js';
import { countStatuses, keyMetrics } from './metrics.js';
import { alignColumns, paint, pathFromHere, print } from './print.js';
import type { Verdict } from './verdict.js';

/** The closing table of key metrics on standard output, and every failure on standard error. */
export function printSummary({ root, manifest, failures, comparison, ok }: Verdict, withTable: boolean): void {
  const absent = comparison?.absent.map(
    (id) => `${paint('yellow', 'warning:')} the baseline's stage "${id}" is not in this run`,
  );
  const errors = failures.map(({ stage, problem }) => `${paint('red', 'error:')} ${stage}: ${formatProblem(problem)}`);
  if (withTable) {
    const rows = manifest.stages.map((stage) => [
      stage.id,
      stage.status,
      `${stage.seconds.toFixed(1)} s`,
      keyMetrics(stage),
    ]);
    print(['', ...alignColumns(rows), '']);
  }
  print([...(absent ?? []), ...errors], process.stderr);
  if (!withTable) return;
  const word = manifest.interrupted ? 'Interrupted' : ok ? 'Passed' : 'Failed';
  const outputs = `Outputs are in ${pathFromHere(root, manifest.outDir ?? '') || '.'}`;
  print([
    `${paint(ok ? 'green' : 'red', word, process.stdout)}: ${countStatuses(manifest)} in ` +
      `${manifest.seconds.toFixed(1)} s. ${outputs}`,
  ]);
}

/** The `--json` report. */
export function jsonReport({ root, manifest, comparison, ok, failures }: Verdict): object {
  const stages = manifest.stages.map(({ id, status, seconds, metrics, outputs, reasons, warnings }) => {
    const paths = Object.entries(outputs).map(([port, { path }]) => [port, pathFromHere(root, path)]);
    const errors = failures.filter(({ stage }) => stage === id).map(({ problem }) => problem);
    const notes = Object.entries({ reasons, warnings, errors }).filter(([, list]) => list.length > 0);
    return [id, { status, seconds, metrics, outputs: Object.fromEntries(paths), ...Object.fromEntries(notes) }];
  });
  return { ok, stages: Object.fromEntries(stages), baseline: comparison };
}
