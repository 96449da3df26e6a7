import type { Bits } from '../design/patterns.js';
import { countBits } from '../logic/simulator.js';
import { faultCount } from '../logic/targets.js';
import { sharedBytes, sharedCopy, sharedInts } from '../support/crew.js';
import { unlessMarked } from '../support/indices.js';
import type { FaultState } from './pattern-builder.js';
import type { Find } from './scouting.js';
import type { Session } from './session.js';
import { detect, type RandomBlock, wordsFor } from './simulation.js';

export const OPEN = 0;
export const PROVEN_IMPOSSIBLE = 1;
export const GIVEN_UP = 2;
/** The fault has a test, but the encoder cannot take it. */
export const NOT_ENCODABLE = 3;
/** The fault waits for stronger means. Meanwhile other faults' patterns may detect it. */
export const PUT_OFF = 4;

/** Patterns that were built for a fault and brought it no new detection, after which it is left. */
const MOST_MISSES = 4;

/** The patterns so far, and where each fault stands. */
export class Ledger {
  readonly stimuli: Bits[] = [];
  readonly verdict: Uint8Array;
  /** Detections still wanted, by simulation. */
  readonly wanted: Uint8Array;
  readonly misses: Uint8Array;
  readonly state: FaultState;
  /** The faults that lack detections and may have a test: in the simulator's order, and in that of targeting. */
  live: Int32Array;
  pending: Int32Array = new Int32Array(0);
  private readonly known = new Set<string>();
  private readonly detections: number;
  private gained = 0;

  /** `faults` is in the simulator's order. */
  constructor(
    private readonly session: Session,
    faults: Int32Array,
  ) {
    const count = faultCount(session.bench.network);
    this.detections = session.bench.setup.detections;
    this.verdict = new Uint8Array(count);
    this.wanted = new Uint8Array(count).fill(this.detections);
    this.misses = new Uint8Array(count);
    this.state = {
      lacking: sharedBytes(count).fill(this.detections),
      hasTest: sharedBytes(count),
      restsUntil: sharedInts(count),
      wasted: sharedInts(count),
    };
    this.live = sharedCopy(faults);
  }

  isDetected(fault: number): boolean {
    return this.wanted[fault] < this.detections;
  }

  /** Only an `OPEN` fault is targeted. */
  judge(fault: number, verdict: number): void {
    this.verdict[fault] = verdict;
    this.state.lacking[fault] = verdict === OPEN ? this.wanted[fault] : 0;
  }

  /** Adds patterns to the set, and counts the wanted detections that they bring. `claims` are what they were built for. */
  accept(patterns: Bits[], claims: Int32Array[] = []): number {
    const { wanted, misses, verdict } = this;
    const { lacking } = this.state;
    // A repeated pattern is no further detection.
    const batch = this.detections === 1 ? patterns : patterns.filter((pattern) => this.isNew(pattern));
    const gained = this.credit(batch, batch.length);
    this.stimuli.push(...batch);
    for (const claimed of claims) {
      for (let at = 0; at < claimed.length; at++) {
        const fault = claimed[at];
        if (lacking[fault] === wanted[fault] || verdict[fault] !== OPEN) continue;
        misses[fault] = this.isDetected(fault) ? 1 : misses[fault] + 1;
        this.judge(fault, misses[fault] < MOST_MISSES ? OPEN : GIVEN_UP);
      }
    }
    return gained;
  }

  /** Like `accept`, for patterns whose detections are known: those that bring at least `fewest`. */
  acceptFinds(finds: readonly Find[], fewest: number): number {
    const before = this.gained;
    for (const { stimulus, faults } of finds) {
      if (unlessMarked(faults, this.wanted, 0).length < fewest) continue;
      this.stimuli.push(stimulus);
      for (let at = 0; at < faults.length; at++) this.note(faults[at], 1);
    }
    if (this.gained > before) this.prune();
    return this.gained - before;
  }

  /** Counts the detections of these stimuli, without keeping them. */
  credit(stimuli: Bits[] | RandomBlock, count: number): number {
    const words = wordsFor(count);
    const before = this.gained;
    detect(this.session, stimuli, this.live, (fault, masks, at) =>
      this.note(fault, this.detections === 1 ? 1 : countBits(masks, at, words)),
    );
    this.prune();
    return this.gained - before;
  }

  private note(fault: number, detections: number): void {
    const found = Math.min(this.wanted[fault], detections);
    this.gained += found;
    this.wanted[fault] -= found;
    if (this.verdict[fault] === OPEN) this.state.lacking[fault] = this.wanted[fault];
    this.misses[fault] = 0;
  }

  private prune(): void {
    this.live = this.keepLive(this.live);
    this.pending = this.keepLive(this.pending);
  }

  /** Filters in place. */
  private keepLive(faults: Int32Array): Int32Array {
    const { wanted, verdict } = this;
    let kept = 0;
    for (let at = 0; at < faults.length; at++) {
      const fault = faults[at];
      if (wanted[fault] > 0 && verdict[fault] !== PROVEN_IMPOSSIBLE) faults[kept++] = fault;
    }
    return faults.subarray(0, kept);
  }

  private isNew(pattern: Bits): boolean {
    const size = this.known.size;
    return this.known.add(Buffer.from(pattern).toString('latin1')).size > size;
  }
}
