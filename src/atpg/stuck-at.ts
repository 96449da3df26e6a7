import { SEGMENT_LOGIC } from '../netlist/netlist.js';
import { AND, type Circuit, inFanin } from '../sim/circuit.js';
import { ScanModel } from '../sim/scan-model.js';
import { stuckAtTargets } from '../sim/targets.js';
import type { TestAccess } from '../sim/test-access.js';
import { UserError } from '../support/errors.js';
import { IntList } from '../support/int-list.js';
import { type FaultSpace, type FaultSpaceOptions, moduleOfInstance } from './fault-space.js';
import { ShiftFaults } from './shift-faults.js';

export interface StuckAtSpace extends FaultSpace {
  scanModel: ScanModel;
  /** The site, as numbered by `Wiring`, of each location. */
  sites: Int32Array;
}

/** Both stuck-at faults on every pin and port. */
export function stuckAtSpace(access: TestAccess, options: FaultSpaceOptions = {}): StuckAtSpace {
  const { wiring, netlist } = access;
  const scanModel = new ScanModel(access, options);
  const { circuit, preferred, cycle } = scanModel;
  const sites = faultSites(scanModel).filter((site) => options.includesSite?.(site) ?? true);
  const representative = collapse(circuit);
  const groupOfLiteral = new Int32Array(representative.length).fill(-1);
  const groupOf = new Int32Array(2 * sites.length);
  const targetSites = new IntList();
  // One member of each group, as `2 * site + value`.
  const members = new IntList();
  for (let fault = 0; fault < groupOf.length; fault++) {
    const literal = representative[cycle.frame.sites[sites[fault >> 1]] ^ (fault & 1)];
    if (groupOfLiteral[literal] < 0) {
      groupOfLiteral[literal] = targetSites.length;
      targetSites.push(literal);
      members.push(2 * sites[fault >> 1] + (fault & 1));
    }
    groupOf[fault] = groupOfLiteral[literal];
  }
  let shifting: ShiftFaults | undefined;
  return {
    model: 'stuck-at',
    access,
    scanModel,
    sites,
    problem: { circuit, preferred, targets: stuckAtTargets(targetSites.view()) },
    kinds: ['sa0', 'sa1'],
    groupOf,
    locations: () => Array.from(sites, (site) => wiring.siteName(site)),
    moduleOf: (location) => moduleOfInstance(netlist.instances[wiring.instanceOf[sites[location]]]?.name ?? ''),
    toPattern: (stimulus, response) => scanModel.toPattern(stimulus, response),
    toStimulus(pattern) {
      if (pattern.cycles.length === 1) return scanModel.toStimulus(pattern);
      throw new UserError(`a pattern has ${pattern.cycles.length} cycles, but a stuck-at scan pattern has one`, {
        hint: 'Set model to the fault model that these patterns were made for.',
      });
    },
    toResponse: ({ cycles, unload }) => Buffer.concat([cycles[0].outputs, unload]),
    detectedByShifting(groups, patterns) {
      if (access.chains.length > 0) shifting ??= new ShiftFaults(access);
      const detected =
        shifting?.detect(
          groups.map((group) => members.items[group]),
          patterns,
        ) ?? [];
      return groups.filter((_, index) => detected[index]);
    },
  };
}

/** Every connected pin and port. Where scan is only assumed, clocks play no part, so what only clocks is left out. */
export function faultSites({ access, cycle, circuit }: Pick<ScanModel, 'access' | 'cycle' | 'circuit'>): Int32Array {
  const { wiring } = access;
  const { sites } = cycle.frame;
  const onlyClocks = new Uint8Array(circuit.kinds.length);
  if (access.assumeScan) {
    const observed = inFanin(circuit, circuit.outputs);
    inFanin(
      circuit,
      cycle.cells.map(({ clock }) => clock),
    ).forEach((clocks, node) => {
      onlyClocks[node] = clocks & ~observed[node];
    });
  }
  const all = new Int32Array(sites.length).map((_, site) => site);
  const clocksSegments = (site: number) =>
    access.netlist.instances[wiring.instanceOf[site]]?.name.startsWith(SEGMENT_LOGIC);
  const modelled = access.netlist.test?.segments ? all.filter((site) => !clocksSegments(site)) : all;
  return modelled.filter((site) => sites[site] >= 0 && wiring.netOf(site) >= 0 && !onlyClocks[sites[site] >> 1]);
}

/** For each literal stuck at false, the equivalent fault nearest to the outputs. */
export function collapse({ kinds, faninStart, fanins, outputs }: Circuit): Int32Array {
  const readers = new Int32Array(kinds.length);
  for (let edge = 0; edge < fanins.length; edge++) readers[fanins[edge] >> 1]++;
  for (const literal of outputs) readers[literal >> 1]++;
  const representative = new Int32Array(2 * kinds.length).map((_, literal) => literal);
  for (let node = kinds.length - 1; node > 0; node--) {
    const isBuffer = faninStart[node + 1] - faninStart[node] === 1;
    for (let edge = faninStart[node]; kinds[node] === AND && edge < faninStart[node + 1]; edge++) {
      const literal = fanins[edge];
      if (readers[literal >> 1] !== 1) continue;
      representative[literal] = representative[2 * node];
      if (isBuffer) representative[literal ^ 1] = representative[2 * node + 1];
    }
  }
  return representative;
}
