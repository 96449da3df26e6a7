import { MOST_LANES } from './effort.js';
import type { Built } from './pattern-builder.js';
import type { Session } from './session.js';

const FAULTS_PER_LANE = 50;
/** Of the faults that are left, about this share will have to be targeted. Luck detects the others. */
const TARGETED_SHARE = 0.2;
/** How much of an average is the newest figure. */
const RECENCY = 0.05;
/** One failure can cost far more than a region's allowance. On average it may lose this many times as much. */
const OVERSHOOT = 4;

/** Decides from what the last patterns cost and brought how many to build side by side, and which regions to fill. */
export class Pacing {
  /** The work of the search so far. */
  work = 0;
  private faultsPerPattern = 0;
  private openerWork = 0;
  /** The share of claims that one lane repeats of each other lane. */
  private overlap = 0;
  /** By region: the work that a visit takes beyond what it saves in openers. */
  private readonly losses: number[] = [];

  constructor(private readonly session: Session) {}

  /** Lanes do not see each other's work and repeat some of it, so they must be few beside the patterns in all. */
  lanes(patterns: number, faultsLeft: number): number {
    const { patternsPerLane, mostOverlap } = this.session.bench.effort;
    const expected = patterns + (this.faultsPerPattern && (TARGETED_SHARE * faultsLeft) / this.faultsPerPattern);
    const lanes = Math.min(
      MOST_LANES,
      expected / patternsPerLane,
      faultsLeft / FAULTS_PER_LANE,
      1 + mostOverlap / this.overlap,
    );
    return lanes < 2 ? 1 : 2 ** Math.floor(Math.log2(lanes));
  }

  /** For each of these regions, the chance that a pattern is filled there. */
  chances(regions: number[]): number[] {
    const affordable = (OVERSHOOT * this.session.bench.wasteAllowed) / regions.length;
    return regions.map((region) => affordable / Math.max(affordable, this.losses[region] ?? 0));
  }

  /** `repeated` counts the claims of a round that an earlier lane had made. */
  record(round: Built[], regions: number[], repeated: number): void {
    const made = round.filter(({ pattern }) => pattern);
    for (const { work } of round) this.work += work;
    for (const { claimed, openerWork, visits } of made) {
      this.faultsPerPattern +=
        (this.faultsPerPattern === 0 ? 1 : 4 * RECENCY) * (claimed.length - this.faultsPerPattern);
      this.openerWork += RECENCY * (openerWork - this.openerWork);
      for (const { place, work, added } of visits) {
        const loss = this.losses[regions[place]] ?? 0;
        this.losses[regions[place]] =
          loss + RECENCY * (Math.max(-work, work - TARGETED_SHARE * added * this.openerWork) - loss);
      }
    }
    // One lane tells nothing of overlap, so the figure fades until two are tried again.
    const pairs = made.reduce((sum, { claimed }) => sum + (claimed.length * (made.length - 1)) / 2, 0);
    this.overlap +=
      Math.min(0.5, RECENCY * made.length) * ((pairs && repeated / pairs) - this.overlap) * (pairs ? 1 : 0.5);
  }
}
