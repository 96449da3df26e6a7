import type { Change } from '../../flow/baseline.js';
import type { Manifest, StageReport } from '../../generated/manifest.js';
import { formatMetric } from '../../support/format-metric.js';

/** The metrics that the stage marks as key, and those with an expectation; all of them if it marks none. */
export function keyMetrics({ metrics, metricInfo, expectations }: StageReport): string {
  const names = Object.keys(metrics);
  const marked = names.some((name) => metricInfo[name]?.key);
  return names
    .filter((name) => !marked || metricInfo[name]?.key || expectations.some(({ metric }) => metric === name))
    .map((name) => `${name} ${formatMetric(metrics[name], metricInfo[name]?.unit)}`)
    .join(', ');
}

export function describeChange({ metric, before, now }: Change): string {
  return now === undefined
    ? `${metric} was ${before} in the baseline, and is not reported now`
    : `${metric} went from ${before} in the baseline to ${now}`;
}

export function countStatuses({ stages }: Manifest): string {
  return (['ran', 'cached', 'failed', 'skipped'] as const)
    .map((status) => ({ status, count: stages.filter((stage) => stage.status === status).length }))
    .filter(({ count }) => count > 0)
    .map(({ status, count }) => `${count} ${status}`)
    .join(', ');
}
