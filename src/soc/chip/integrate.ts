import { writeTable } from '../../formats/table.js';
import type { Netlist } from '../../netlist/netlist.js';
import type { PatternSet } from '../../netlist/patterns.js';
import { UserError } from '../../support/errors.js';
import type { Schedule } from '../soc.js';
import { embedCore, unobservedValues } from './core.js';
import { type ChipPlan, INSTRUCTIONS, instructionBits, planChip, routesOf } from './plan.js';
import { ChipSequence } from './sequence.js';
import { buildTop, type Wiring } from './top.js';

export interface Design {
  netlist: Netlist;
  patterns: PatternSet;
}

/** Builds the chip that a schedule describes, and its test. */
export function integrate(name: string, schedule: Schedule, designs: readonly Design[], wiring: Wiring) {
  if (designs.length === 0) throw new UserError('there are no cores to integrate');
  const cores = designs.map(({ netlist, patterns }) => embedCore(netlist, patterns));
  const plan = planChip(schedule, cores);
  const top = buildTop(name, plan, wiring);
  const sequence = new ChipSequence(plan, top);
  sequence.reset();
  const beforeInterconnect = sequence.cycles.length;
  sequence.testInterconnect();
  const interconnectCycles = sequence.cycles.length - beforeInterconnect;
  sequence.testCores(schedule);

  const untested = top.links.filter(({ from, to }) => from === undefined || to === undefined).length;
  const warnings = [
    ...plan.cores.flatMap((core) => {
      const count = unobservedValues(core);
      return count > 0
        ? [`${count} outputs of ${core.name} are expected before a pattern's last cycle, and go unseen`]
        : [];
    }),
    ...schedule.tests.flatMap(({ core, test, width }) =>
      width === 0 ? [`test ${test} of core ${core} uses no TAM: its time is kept free, but nothing starts it`] : [],
    ),
  ];
  if (untested > 0) warnings.push(`${untested} connections end at a pin without a wrapper cell, and are not tested`);
  if (sequence.delayedCaptures > 0)
    warnings.push(
      `${sequence.delayedCaptures} captures do not follow their launch at speed, as the core waits between`,
    );
  const testCycles = sequence.cycles.length;
  return {
    netlist: top.netlist,
    patterns: sequence.patterns(),
    timeline: { ...schedule, testCycles, tests: sequence.timeline },
    instructions: instructionTable(plan),
    warnings,
    figures: {
      testCycles,
      scheduledCycles: schedule.testCycles,
      interconnectCycles,
      setupCycles: testCycles - schedule.testCycles - interconnectCycles,
      boundaryCells: top.boundaryCells,
      connections: top.links.length - untested,
      controlPins: plan.clockPins + plan.levelPins,
    },
  };
}

/** Cores are in the order of the serial path, from `wsi`. */
function instructionTable(plan: ChipPlan): string {
  const { WP_INTEST, ...serial } = INSTRUCTIONS;
  const rows = plan.cores.flatMap((core) => {
    const bits = instructionBits(plan, core);
    return [
      ...Object.entries(serial).map(([instruction, code]) => [core.name, bits, code, instruction, '', '']),
      ...routesOf(plan, core).map(({ wires, configuration }, index) => [
        ...[core.name, bits, WP_INTEST + index, 'WP_INTEST'],
        wires.join(' '),
        configuration.cores.map(({ name }) => name).join(' '),
      ]),
    ];
  });
  return writeTable(['core', 'bits', 'code', 'instruction', 'wires', 'cores'], rows);
}
