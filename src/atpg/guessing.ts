import type { Ledger } from './ledger.js';
import { BLOCKS_AT_ONCE, scoutBlock, scoutingWork } from './scouting.js';
import type { Session } from './session.js';

const PARENTS = 16;
const MOST_KEPT = 128;
const RECENT_PATTERNS = 64;
/** The share of the search's work that may go into finding out whether guessing pays. */
const TRIAL_SHARE = 0.04;
const RECENCY = 0.3;

/**
 * Makes patterns by changing bits of recent ones, for as long as that detects about as much as the search does and
 * takes less work. It pays where a fault needs a few control bits and lucky data, as in a processor's arithmetic.
 */
export class Guessing {
  private credit = 0;
  private gainPerPattern = 0;
  private workPerFault = 0;

  constructor(
    private readonly session: Session,
    private readonly ledger: Ledger,
  ) {}

  /** Takes note of a batch of the search. */
  compareWith(patterns: number, gain: number, work: number): void {
    this.credit += TRIAL_SHARE * work;
    if (gain === 0) return;
    const weight = this.gainPerPattern === 0 ? 1 : RECENCY;
    this.gainPerPattern += weight * (gain / patterns - this.gainPerPattern);
    this.workPerFault += weight * (work / gain - this.workPerFault);
  }

  /** Adds patterns, if it has the credit to try. */
  guess(): boolean {
    const { ledger } = this;
    const { bench, crew, random } = this.session;
    const cost = scoutingWork(bench, ledger.live.length);
    const applies =
      bench.randomFill && bench.setup.detections === 1 && this.gainPerPattern > 0 && ledger.live.length > 0;
    if (!applies || this.credit < cost) return false;
    const recent = ledger.stimuli.slice(-RECENT_PATTERNS);
    const parents = Array.from({ length: PARENTS }, () => random.pick(recent));
    const fewest = Math.max(2, bench.effort.guessedGain * this.gainPerPattern);
    const finds = crew
      .run(scoutBlock, { seed: random.word(), parents, faults: ledger.live, fewest }, BLOCKS_AT_ONCE)
      .flat();
    finds.sort((a, b) => b.gain - a.gain);
    const saved = ledger.acceptFinds(finds.slice(0, MOST_KEPT), fewest) * this.workPerFault;
    this.credit += Math.min(saved, cost) - cost;
    return true;
  }
}
