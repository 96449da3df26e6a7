import { UserError } from '../../support/errors.js';
import type { StageNode } from './pipeline.js';

/** The `wanted` stages and all that they need, each after its needs. Iterative, as chains can be long. */
export function inDependencyOrder(wanted: Iterable<StageNode>, nodes: ReadonlyMap<string, StageNode>): StageNode[] {
  const ordered = new Set<StageNode>();
  const open = new Set<StageNode>();
  for (const start of wanted) {
    const trail = [{ node: start, next: 0 }];
    while (trail.length > 0) {
      const step = trail[trail.length - 1];
      open.add(step.node);
      const need = nodes.get(step.node.needs[step.next++]);
      if (!need) {
        ordered.add(step.node);
        open.delete(step.node);
        trail.pop();
      } else if (open.has(need)) {
        const loop = trail.slice(trail.findIndex(({ node }) => node === need)).map(({ node }) => node.id);
        throw cycleError(step.node, need, loop);
      } else if (!ordered.has(need)) trail.push({ node: need, next: 0 });
    }
  }
  return [...ordered];
}

function cycleError(node: StageNode, need: StageNode, loop: string[]): UserError {
  const port = Object.keys(node.inputs).find((name) =>
    node.inputs[name].some((source) => 'stage' in source && source.stage === need.id),
  );
  return new UserError(`the stages form a cycle: ${[...loop, need.id].join(' -> ')}`, {
    at: node.locate('in', port ?? ''),
    hint: 'Each arrow points at a stage whose output is needed. Remove one of these inputs.',
  });
}
