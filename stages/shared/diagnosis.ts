import { TestModel } from '../../src/diagnosis/test-model.js';
import type { StageContext } from '../../src/flow/stage.js';
import type { Netlist } from '../../src/netlist/netlist.js';
import type { PatternSet } from '../../src/netlist/patterns.js';
import { accessFor, bindPatterns } from '../../src/sim/bind-patterns.js';
import { type TestAccess, testAccess } from '../../src/sim/test-access.js';

export const appliedOptions = {
  assumeScan: { description: 'Treat every flip-flop as scanned', type: 'boolean', default: false },
  limit: { description: 'The tester applied only this many patterns, from the first', type: 'integer', minimum: 1 },
} as const;

type Applied = { netlist: Netlist; patterns: PatternSet };
type AppliedOptions = { assumeScan: boolean; limit?: number };

export function bindApplied(
  { netlist, patterns }: Applied,
  { assumeScan, limit }: AppliedOptions,
  context: StageContext,
): { access: TestAccess; set: PatternSet } {
  const access = assumeScan ? testAccess(netlist, { assumeScan }) : accessFor(netlist, patterns);
  const set = bindPatterns(access, { ...patterns, patterns: patterns.patterns.slice(0, limit) });
  for (const warning of set.warnings ?? []) context.warn(warning);
  return { access, set };
}

export function openTestModel(inputs: Applied, options: AppliedOptions, context: StageContext): TestModel {
  const { access, set } = bindApplied(inputs, options, context);
  const model = new TestModel(access, set);
  if (model.contradictions > 0) {
    context.warn(
      `${model.contradictions} expected values differ from simulation, so a good die would fail; were these patterns made for this netlist?`,
    );
  }
  return model;
}
