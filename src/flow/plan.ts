import type { Result } from './cache/result.js';
import type { Workspace } from './engine.js';
import { hashFile } from './hash.js';
import { explainMiss, findLocally, findRemotely, identify } from './identify.js';
import { explainChanges } from './key.js';
import type { StageNode } from './pipeline/pipeline.js';
import { toProblem } from './problem.js';

export interface PlannedStage {
  id: string;
  /** `maybe`: it runs only if a stage before it gives new bytes. */
  action: 'cached' | 'run' | 'maybe';
  reasons: string[];
  /** Known once all that it needs is cached. */
  baseKey?: string;
}

/** Says what a run would do, and why. It runs version commands, but no stage, and writes no output. */
export async function planRun(workspace: Workspace, signal: AbortSignal): Promise<PlannedStage[]> {
  const { outputs, cache, engine } = workspace;
  const results = new Map<string, Result>();

  async function planStage(node: StageNode): Promise<Omit<PlannedStage, 'id'>> {
    const { id } = node;
    if (engine.options.force) return { action: 'run', reasons: ['forced'] };
    const pending = node.needs.filter((need) => !results.has(need));
    if (pending.length > 0) return planBehind(node, pending);
    const { baseKey, fingerprint } = await identify(node, (need) => results.get(need), workspace, {
      signal,
      dryRun: true,
    });
    const local = findLocally(baseKey, workspace);
    const absent = Object.values(local?.result.outputs ?? {}).filter((file) => !outputs.holds(id, file));
    const usable = absent.every(({ sha256 }) => hashFile(cache.path('blobs', sha256)) === sha256);
    const hit = (usable && local) || (await findRemotely(baseKey, workspace, signal));
    if (!hit) return { action: 'run', reasons: explainMiss(id, fingerprint, workspace), baseKey };
    results.set(id, hit.result);
    const reasons = hit === local ? absent.map(({ name }) => `${name} will be restored`) : ['in the remote cache'];
    return { action: 'cached', reasons, baseKey };
  }

  /** Some inputs are unknown, but a change in the rest already tells that the last result will not do. */
  async function planBehind(node: StageNode, pending: string[]): Promise<Omit<PlannedStage, 'id'>> {
    const last = outputs.state(node.id)?.fingerprint;
    if (!last) return { action: 'run', reasons: ['no earlier result'] };
    const isKnown = ([, sources]: [string, StageNode['inputs'][string]]) =>
      sources.every((source) => !('stage' in source) || results.has(source.stage));
    const inputs = Object.fromEntries(Object.entries(node.inputs).filter(isKnown));
    const { fingerprint } = await identify({ ...node, inputs }, (need) => results.get(need), workspace, {
      signal,
      dryRun: true,
    });
    for (const port of Object.keys(node.inputs)) fingerprint.inputs[port] ??= last.inputs[port];
    const reasons = explainChanges(last, fingerprint);
    return reasons.length > 0
      ? { action: 'run', reasons }
      : { action: 'maybe', reasons: [`if the output of ${pending.join(', ')} changes`] };
  }

  const plan: PlannedStage[] = [];
  for (const node of workspace.pipeline.stages) {
    const planned = await planStage(node).catch((error) => ({
      action: 'run' as const,
      reasons: [`it would fail: ${toProblem(error).message}`],
    }));
    plan.push({ id: node.id, ...planned });
  }
  return plan;
}
