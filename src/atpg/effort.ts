export type EffortLevel = 'fast' | 'default' | 'high';

/** Budgets. Work counts elementary search steps, so results never depend on the machine. */
export interface Effort {
  /** Conflicts allowed for a pattern's first fault before the SAT solver takes over, and for each further fault. */
  firstConflicts: number;
  furtherConflicts: number;
  /** Per pattern and network node: the work that may go into faults that turn out not to fit. */
  wastePerNode: number;
  /** A fault that did not fit lets others go first for up to this many patterns, times its failures so far. */
  rest: number;
  /** A fault is tried alone, in case it has no test, once it has wasted this share of what such a proof costs. */
  proofShare: number;
  /** The total work of rebuilding patterns to make others superfluous. */
  rebuildWork: number;
  /** Rebuilding stops after this many sweeps in a row that drop no pattern. */
  patience: number;
  /** How many faults are searched for an independent set. */
  boundCandidates: number;
}

export const EFFORTS: Record<EffortLevel, Effort> = {
  fast: {
    firstConflicts: 300,
    furtherConflicts: 10,
    wastePerNode: 0.45,
    rest: 16,
    proofShare: 0.2,
    rebuildWork: 2e6,
    patience: 2,
    boundCandidates: 0,
  },
  default: {
    firstConflicts: 1000,
    furtherConflicts: 10,
    wastePerNode: 3,
    rest: 0,
    proofShare: 0.02,
    rebuildWork: 9e7,
    patience: 4,
    boundCandidates: 1000,
  },
  high: {
    firstConflicts: 2000,
    furtherConflicts: 20,
    wastePerNode: 20,
    rest: 0,
    proofShare: 0.02,
    rebuildWork: 4e8,
    patience: 200,
    boundCandidates: 4000,
  },
};

/** Conflicts after which the SAT solver gives up and a fault is reported as aborted. */
export const EXACT_CONFLICTS = 1_000_000;
