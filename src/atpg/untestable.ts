import { type Circuit, HELD, INPUT, UNKNOWN } from '../sim/circuit.js';
import { buildNetwork, type Network } from '../sim/network.js';
import { type FaultTargets, selectFaults } from '../sim/targets.js';
import type { NewSatSolver } from '../solvers/sat.js';
import { EFFORTS, EXACT_CONFLICTS } from './effort.js';
import { solveExactly } from './exact.js';
import type { FaultCode } from './fault-list.js';
import { PatternSearch } from './search.js';

/**
 * Says why each of some faults, all proven to have no test, has none. It is redundant only if it would still have
 * none were every held and every unknown value free to choose.
 */
export function explainUntestable(
  circuit: Circuit,
  targets: FaultTargets,
  faults: number[],
  newSolver: NewSatSolver,
): FaultCode[] {
  if (faults.length === 0) return [];
  const network = buildNetwork(circuit, selectFaults(targets, faults));
  const { kinds, targetStart, conditionStart, conditions } = network;
  const hasNoTestFreeing = (freed: number[]) =>
    kinds.some((kind) => freed.includes(kind)) ? proverFor(withInputs(network, freed), newSolver) : () => true;
  const isRedundant = hasNoTestFreeing([HELD, UNKNOWN]);
  const isHeldBack = hasNoTestFreeing([UNKNOWN]);
  const siteOf = (fault: number) => conditions[conditionStart[targetStart[fault]]];
  const asHeld = new PatternSearch(network);
  const released = kinds.includes(HELD) ? new PatternSearch(withInputs(network, [HELD])) : asHeld;
  return faults.map((original, fault) => {
    if (targetStart[fault] === targetStart[fault + 1]) return 'UR';
    if (isRedundant(fault)) {
      const unused = network.literalOf[targets.sites[targets.targetStart[original]] >> 1] < 0;
      return unused ? 'UU' : released.isTied(siteOf(fault) ^ 1) ? 'UT' : 'UR';
    }
    if (isHeldBack(fault)) return 'AC';
    return asHeld.isControllable(siteOf(fault)) ? 'AO' : 'AX';
  });
}

function withInputs(network: Network, freed: number[]): Network {
  const kinds = network.kinds.map((kind) => (freed.includes(kind) ? INPUT : kind));
  const inputs = new Int32Array(kinds.length).map((_, node) => node).filter((node) => kinds[node] === INPUT);
  return { ...network, kinds, inputs, hasUnknowns: kinds.includes(UNKNOWN) };
}

/** Tells whether a fault is proven to have no test. */
export function proverFor(network: Network, newSolver: NewSatSolver) {
  const search = new PatternSearch(network);
  return (fault: number): boolean => {
    search.begin();
    const outcome = search.add(fault, EFFORTS.default.firstConflicts);
    const decided = outcome === 'undecided' ? solveExactly(network, fault, newSolver, EXACT_CONFLICTS) : outcome;
    return decided === 'impossible' || decided === 'blocked';
  };
}
