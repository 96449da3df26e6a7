import type { Bits } from '../design/patterns.js';
import { IntList } from '../support/int-list.js';
import { randomStimulus } from './simulation.js';
import type { Finished, Workbench } from './workbench.js';

/** What is known of each fault, in shared memory. Only the generator writes it, between rounds. */
export interface FaultState {
  /** How many more patterns should be built for it. */
  lacking: Uint8Array;
  hasTest: Uint8Array;
  /** The pattern until which it lets others go first, after it failed to fit. */
  restsUntil: Int32Array;
  /** The work lost on it in patterns that it did not fit. */
  wasted: Int32Array;
}

/** A fault that a pattern may start from. */
export interface Opener {
  fault: number;
  /** A test for it, or the place of one in the random block. */
  test?: Bits | number;
  /** The search has failed it before. `fix` also keeps all of `test`, where other bits would give a known pattern. */
  skipSearch?: 'adopt' | 'fix';
}

/** Patterns that are built side by side, one in each lane, without knowing of each other. */
export interface Round {
  seed: number;
  randomBlock: number;
  /** For each lane: it starts from the first of these that it can. */
  openers: Opener[][];
  /** Allowed for an opener. */
  conflicts: number;
  /** The open faults, region by region and hardest first; and where each region ends. */
  pending: Int32Array;
  regionEnds: number[];
  /** For each region, the chance that a pattern is filled there. */
  chances: number[];
  state: FaultState;
  patternsStarted: number;
  /** A fault that has wasted this much work is suspected of having no test. */
  suspiciousWaste: number;
  /** For each region. */
  mostSuspects: number;
}

export type Refusal = 'impossible' | 'undecided' | 'not-encodable';

export interface Built {
  pattern?: Finished;
  claimed: Int32Array;
  /** Faults that did not fit, each followed by the work that it took, or by `NEEDS_OWN_PATTERN`. */
  misfits: Int32Array;
  suspects: number[];
  /** Why each opener before the one that was taken was not. */
  refusals: Refusal[];
  work: number;
  /** The part of it that went into openers on which the search gave up. */
  lostWork: number;
  openerWork: number;
  /** What filling took and brought in each region, by its place in the round. */
  visits: { place: number; work: number; added: number }[];
}

export const NEEDS_OWN_PATTERN = 2 ** 31 - 1;
const ENCODING_RETRIES = 8;

/** Builds one lane's pattern: its opener, then as many more faults as fit. */
export function buildPattern(bench: Workbench, round: Round, lane: number): Built {
  bench.reseed(round.seed, lane);
  return new PatternBuilder(bench, round, lane).build();
}

class PatternBuilder {
  private readonly claimed = new IntList();
  private readonly misfits = new IntList();
  private readonly suspects: number[] = [];

  constructor(
    private readonly bench: Workbench,
    private readonly round: Round,
    private readonly lane: number,
  ) {}

  build(): Built {
    const { bench, round, suspects } = this;
    const { search } = bench;
    const before = search.work;
    const refusals: Refusal[] = [];
    let lostWork = 0;
    let made: Pick<Built, 'pattern' | 'openerWork' | 'visits'> = { openerWork: 0, visits: [] };
    for (const opener of round.openers[this.lane]) {
      const beforeOpener = search.work;
      const outcome = this.open(opener);
      if (outcome === 'added') {
        made = { openerWork: search.work - beforeOpener, visits: this.fill(opener.fault), pattern: bench.finish() };
        break;
      }
      refusals.push(outcome);
      if (outcome === 'undecided') lostWork += search.lastWork;
    }
    const [claimed, misfits] = [this.claimed.view(), this.misfits.view()];
    return { ...made, claimed, misfits, suspects, refusals, lostWork, work: search.work - before };
  }

  private fill(opener: number): Built['visits'] {
    const { claimed } = this;
    const { search, random } = this.bench;
    const { regionEnds, chances } = this.round;
    claimed.push(opener);
    return regionEnds.flatMap((end, place) => {
      if (random.fraction() >= chances[place]) return [];
      const [work, added] = [search.work, claimed.length];
      this.fillRegion(regionEnds[place - 1] ?? 0, end, opener);
      return [{ place, work: search.work - work, added: claimed.length - added }];
    });
  }

  private open({ fault, test, skipSearch }: Opener): 'added' | Refusal {
    const { bench, round } = this;
    const { search, encoder, effort } = bench;
    const conflicts = test === undefined || encoder ? round.conflicts : effort.furtherConflicts;
    let outcome = skipSearch ? 'undecided' : searchAlone(bench, fault, round.state.hasTest[fault] === 1, conflicts);
    // Each start makes other choices, which the encoder may take.
    for (let retry = 0; encoder && outcome === 'undecided' && retry < ENCODING_RETRIES; retry++) {
      outcome = searchAlone(bench, fault, true, effort.furtherConflicts);
    }
    if (outcome !== 'undecided' || test === undefined) return outcome;
    const found = typeof test === 'number' ? randomStimulus({ seed: round.randomBlock }, test, bench) : test;
    bench.begin();
    if (skipSearch === 'fix') return search.fix(found);
    search.setGuide(found, bench.randomFill);
    if (search.adopt(fault)) return 'added';
    return encoder ? 'not-encodable' : search.fix(found);
  }

  private fillRegion(from: number, end: number, opener: number): void {
    const { bench, round, suspects, misfits } = this;
    const { search, effort } = bench;
    const { pending, patternsStarted } = round;
    const { lacking, hasTest, restsUntil, wasted } = round.state;
    const length = end - from;
    const start = this.lane * Math.floor(length / round.openers.length);
    let allowance = bench.wasteAllowed / round.regionEnds.length;
    // While the pattern has nothing in a region, it has room to spare there, so a long search is worth its while.
    let hasRoom = from > 0;
    const mostSuspects = suspects.length + round.mostSuspects;
    // Resting faults come last, and get what the others leave of the allowance.
    const resting = new IntList();
    for (let at = 0; at < length + resting.length && allowance > 0; at++) {
      const fault = at < length ? pending[from + ((start + at) % length)] : resting.items[at - length];
      if (lacking[fault] === 0 || restsUntil[fault] === NEEDS_OWN_PATTERN || fault === opener) continue;
      if (at < length && restsUntil[fault] > patternsStarted) {
        resting.push(fault);
        continue;
      }
      const outcome = search.add(fault, hasRoom ? effort.firstConflicts : effort.furtherConflicts);
      if (outcome === 'blocked') continue;
      if ((at & 255) === 0) bench.heartbeat();
      if (outcome === 'added') {
        this.claimed.push(fault);
        hasRoom = false;
        allowance += effort.wasteEarned * search.lastWork;
        continue;
      }
      const work = search.lastWork;
      const isTooHard = hasRoom && outcome === 'undecided';
      misfits.push(fault);
      misfits.push(isTooHard ? NEEDS_OWN_PATTERN : work);
      const isSuspect = !hasTest[fault] && wasted[fault] + work >= round.suspiciousWaste;
      if (isSuspect && suspects.length < mostSuspects) suspects.push(fault);
      else allowance -= work;
    }
  }
}

/** Finds out by the search alone whether a fault has a test. */
export function tryAlone(bench: Workbench, job: { seed: number; faults: number[]; conflicts: number }, part: number) {
  const before = bench.search.work;
  bench.reseed(job.seed, part);
  return {
    outcome: searchAlone(bench, job.faults[part], false, job.conflicts),
    work: bench.search.work - before,
  };
}

/** Starts a pattern from a fault. */
function searchAlone(bench: Workbench, fault: number, hasTest: boolean, conflicts: number) {
  if (!hasTest && bench.prover.refutesAtOnce(fault)) return 'impossible';
  bench.begin();
  const outcome = bench.search.add(fault, conflicts);
  return outcome === 'blocked' ? 'impossible' : outcome;
}
