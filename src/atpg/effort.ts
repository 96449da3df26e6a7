export type EffortLevel = 'fast' | 'default' | 'high';

/** Budgets. Work counts elementary search steps, so results never depend on the machine. */
export interface Effort {
  /** Conflicts allowed: at least these for a pattern's first fault, and these for each further one. */
  firstConflicts: number;
  furtherConflicts: number;
  /** Per pattern and network node: the work that may go into faults that turn out not to fit. */
  wastePerNode: number;
  /** Each step on a fault that does fit adds this many, since a pattern that still takes faults has room for more. */
  wasteEarned: number;
  /** A fault that did not fit lets others go first for up to this many patterns, times its failures so far. */
  rest: number;
  /** A fault is tried alone, in case it has no test, once it has wasted this share of what such a proof costs. */
  proofShare: number;
  /** The total work of rebuilding patterns to make others superfluous. */
  rebuildWork: number;
  /** It stops early after this much work that drops no pattern. */
  idleWork: number;
  /** What a rebuilt pattern may waste, as a share of what a new one may. */
  rebuildWaste: number;
  /** Rebuilding stops after this many sweeps in a row that drop no pattern. */
  patience: number;
  /** The work of flipping bits to make up for dropped patterns, after that. */
  squeezeWork: number;
  /** That stops after this many steps in vain, for each pattern and for each that it has saved so far. */
  squeezePatience: number;
  /** How many faults are searched for an independent set. */
  boundCandidates: number;
  /** The conflicts after which the SAT solver's last try gives up, and a fault is reported as aborted. */
  abortLimit: number;
  /** The SAT solver stops altogether after this much work, and this many times the search's. */
  hardFloor: number;
  hardShare: number;
  /** One more pattern is built side by side for this many that the test set is expected to have. */
  patternsPerLane: number;
  /** The share of their faults that the last of them may have in common with the others. */
  mostOverlap: number;
  /** A guessed pattern is kept if it detects this many times as much as one from the search. */
  guessedGain: number;
}

/** The most patterns that are built side by side. */
export const MOST_LANES = 16;
/** The SAT conflicts that a fault gets before it is put off. */
const FIRST_BUDGET = 1000;

export const EFFORTS: Record<EffortLevel, Effort> = {
  fast: {
    patternsPerLane: 64,
    mostOverlap: 0.1,
    guessedGain: 0.6,
    abortLimit: 3000,
    hardFloor: 3e7,
    hardShare: 0.5,
    firstConflicts: 50,
    furtherConflicts: 10,
    wastePerNode: 0.6,
    wasteEarned: 0,
    rest: 8,
    proofShare: 0.1,
    rebuildWork: 5e6,
    idleWork: 5e6,
    rebuildWaste: 1,
    patience: 2,
    squeezeWork: 0,
    squeezePatience: 0,
    boundCandidates: 0,
  },
  default: {
    patternsPerLane: 12,
    mostOverlap: 0.4,
    guessedGain: 1.2,
    abortLimit: 1_000_000,
    hardFloor: 1e9,
    hardShare: 2,
    firstConflicts: 50,
    furtherConflicts: 10,
    wastePerNode: 3,
    wasteEarned: 0.5,
    rest: 0,
    proofShare: 0.06,
    rebuildWork: 1e8,
    idleWork: 3e7,
    rebuildWaste: 1,
    patience: 4,
    squeezeWork: 2e7,
    squeezePatience: 10,
    boundCandidates: 1000,
  },
  high: {
    patternsPerLane: 12,
    mostOverlap: 0.4,
    guessedGain: 1.2,
    abortLimit: 1_000_000,
    hardFloor: 1e9,
    hardShare: 2,
    firstConflicts: 200,
    furtherConflicts: 20,
    wastePerNode: 20,
    wasteEarned: 0,
    rest: 0,
    proofShare: 0.02,
    rebuildWork: 1.6e9,
    idleWork: 2.5e8,
    rebuildWaste: 0.35,
    patience: 200,
    squeezeWork: 4e8,
    squeezePatience: 150,
    boundCandidates: 4000,
  },
};

/** For runs that only ask which faults have a test. */
export const SCREENING: Effort = { ...EFFORTS.fast, wastePerNode: 0.1 };

/** The SAT solver's budget in each pass over the faults that are left. */
export function budgetsOf({ abortLimit }: Effort): number[] {
  const budgets: number[] = [];
  for (let conflicts = FIRST_BUDGET; 2 * conflicts <= abortLimit; conflicts *= 10) budgets.push(conflicts);
  return [...budgets, abortLimit];
}
