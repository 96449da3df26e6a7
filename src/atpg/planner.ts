import type { Bits } from '../design/patterns.js';
import { sharedCopy } from '../support/crew.js';
import { type FaultOrder, hardestFirst, regionsIn } from './fault-order.js';
import type { HardFaults } from './hard-faults.js';
import { type Ledger, NOT_ENCODABLE, PROVEN_IMPOSSIBLE } from './ledger.js';
import { Pacing } from './pacing.js';
import { type Built, buildPattern, NEEDS_OWN_PATTERN, type Opener, type Round, tryAlone } from './pattern-builder.js';
import type { Session } from './session.js';
import { BLOCK, detect } from './simulation.js';

/** Proofs come in clusters, so their cost is that of about the last 200 tries. */
const FADING = 0.995;
const MOST_OPENERS = 6;
/** For each pattern and region. What these cost and find then decides whether more are worth it. */
const MOST_SUSPECTS = 100;

/**
 * Has patterns built in rounds, and books what comes of them. A round's shape depends on the faults alone and its
 * results are taken in order, so any number of threads gives the same patterns.
 */
export class Planner {
  readonly pacing: Pacing;
  private readonly order: FaultOrder;
  private readonly failures: Uint8ClampedArray;
  private readonly proofs = { found: 1, recentFound: 1, recentWork: 0 };
  private readonly suspects = new Set<number>();
  private accused: number[] = [];
  private started = 0;

  constructor(
    private readonly session: Session,
    private readonly ledger: Ledger,
    private readonly hard: HardFaults,
  ) {
    this.pacing = new Pacing(session);
    this.failures = new Uint8ClampedArray(ledger.verdict.length);
    this.order = hardestFirst(session, ledger.live);
    const { faults, randomTest } = this.order;
    for (let at = 0; at < faults.length; at++) if (randomTest[faults[at]] >= 0) ledger.state.hasTest[faults[at]] = 1;
    ledger.pending = sharedCopy(faults);
  }

  /** Builds up to this many patterns side by side. Gives nothing if no fault is left to start from. */
  runRound(lanes: number): Built[] {
    const { ledger, proofs, order, pacing } = this;
    const { bench, random, crew } = this.session;
    const { regions, ends } = regionsIn(order, ledger.pending);
    const openers = this.chooseOpeners(lanes, ends[0]);
    const round: Round = {
      seed: random.word(),
      randomBlock: order.randomBlock,
      openers,
      conflicts: this.hard.searchConflicts,
      pending: ledger.pending,
      regionEnds: ends,
      chances: pacing.chances(regions),
      state: ledger.state,
      patternsStarted: this.started,
      mostSuspects: Math.min(MOST_SUSPECTS, 2 + proofs.found),
      // Trying a fault alone ends the losses if it has no test, and is wasted otherwise.
      suspiciousWaste: (bench.effort.proofShare * proofs.recentWork) / Math.max(1, proofs.recentFound),
    };
    const faults = this.accused;
    this.accused = [];
    // The short tries come last, and fill the time that threads would spend waiting for the slowest pattern.
    const [built, tries] = crew.runBoth(
      { task: buildPattern, job: round, parts: openers.length },
      { task: tryAlone, job: { seed: random.word(), faults, conflicts: round.conflicts }, parts: faults.length },
    );
    const repeated = built.reduce((sum, each, lane) => sum + this.record(each, openers[lane]), 0);
    pacing.record(built, regions, repeated);
    for (const [at, fault] of faults.entries()) this.recordTry(fault, tries[at]);
    return built;
  }

  /** Faults that have wasted so much work that they may have no test are tried alone, unless luck has found one. */
  reviewSuspects(): void {
    const { lacking, hasTest } = this.ledger.state;
    this.accused = [...this.suspects].filter((fault) => lacking[fault] > 0 && !hasTest[fault]);
    this.suspects.clear();
  }

  private recordTry(fault: number, { outcome, work }: ReturnType<typeof tryAlone>): void {
    const { ledger, proofs } = this;
    const { hasTest, restsUntil } = ledger.state;
    proofs.recentWork = proofs.recentWork * FADING + work;
    proofs.recentFound = proofs.recentFound * FADING + (outcome === 'impossible' ? 1 : 0);
    this.pacing.work += work;
    if (outcome === 'added') hasTest[fault] = 1;
    else if (outcome === 'undecided') [restsUntil[fault], this.hard.isBeyondSearch[fault]] = [NEEDS_OWN_PATTERN, 1];
    else {
      proofs.found++;
      ledger.judge(fault, PROVEN_IMPOSSIBLE);
    }
  }

  /** Neighbours in the order would mostly give the same pattern, so the lanes start evenly spread over `span` faults. */
  private chooseOpeners(lanes: number, span: number): Opener[][] {
    const { pending, state } = this.ledger;
    const openers: Opener[][] = [];
    for (let at = 0; at < pending.length && openers.length < lanes; ) {
      const choice: Opener[] = [];
      at = Math.max(at, openers.length * Math.floor(span / lanes));
      while (at < pending.length && choice.length < MOST_OPENERS) {
        const fault = pending[at++];
        const opener = state.lacking[fault] > 0 && this.openerFor(fault);
        if (opener) choice.push(opener);
        if (opener && state.hasTest[fault]) break;
      }
      if (choice.length > 0) openers.push(choice);
    }
    return openers;
  }

  private openerFor(fault: number): Opener | undefined {
    const { ledger, hard } = this;
    const { network, encoder } = this.session.bench;
    const hasMissed = ledger.misses[fault] > 0;
    if (hasMissed && ledger.isDetected(fault)) return this.differentOpener(fault);
    const random = this.order.randomTest[fault];
    const test = hard.tests.get(fault) ?? (random < 0 ? undefined : random);
    // Without an encoder, a miss means that an unknown value spoiled the last test, which the search does not foresee.
    const isSpoiled = hasMissed && network.hasUnknowns && !encoder;
    if (!isSpoiled && !hard.isBeyondSearch[fault]) return { fault, test };
    if (test !== undefined) return { fault, test, skipSearch: isSpoiled ? 'fix' : 'adopt' };
    hard.putOff(fault);
    return undefined;
  }

  /** For a fault that wants further detections, after the search came up with a pattern that exists already. */
  private differentOpener(fault: number): Opener | undefined {
    const { session, ledger } = this;
    const { prover, effort } = session.bench;
    const stimuli: Bits[] = [];
    for (let start = 0; start < ledger.stimuli.length; start += BLOCK) {
      const block = ledger.stimuli.slice(start, start + BLOCK);
      detect(session, block, Int32Array.of(fault), (_, masks, at) => {
        stimuli.push(...block.filter((_, place) => masks[at + (place >> 5)] & (1 << place)));
      });
    }
    for (const differIn of ['cone', 'any'] as const) {
      const test = prover.decide(fault, effort.abortLimit, session.random.word(), { known: { stimuli, differIn } });
      if (typeof test !== 'string') return { fault, test, skipSearch: 'fix' };
    }
    ledger.wanted[fault] = ledger.state.lacking[fault] = 0;
    return undefined;
  }

  /** Counts the claims that were not needed any more. */
  private record({ pattern, claimed, misfits, refusals, suspects, lostWork }: Built, openers: Opener[]): number {
    const { ledger, hard, failures } = this;
    const { lacking, hasTest, restsUntil, wasted } = ledger.state;
    const { bench, random } = this.session;
    refusals.forEach((refusal, at) => {
      if (refusal === 'undecided') hard.putOff(openers[at].fault);
      else ledger.judge(openers[at].fault, refusal === 'impossible' ? PROVEN_IMPOSSIBLE : NOT_ENCODABLE);
    });
    hard.earn(lostWork);
    if (pattern) this.started++;
    for (const fault of suspects) this.suspects.add(fault);
    for (let at = 0; at < misfits.length; at += 2) {
      const fault = misfits[at];
      if (misfits[at + 1] === NEEDS_OWN_PATTERN) restsUntil[fault] = NEEDS_OWN_PATTERN;
      if (restsUntil[fault] === NEEDS_OWN_PATTERN) continue;
      wasted[fault] = Math.min(2 ** 30, wasted[fault] + misfits[at + 1]);
      failures[fault]++;
      restsUntil[fault] = bench.effort.rest && this.started + 1 + random.below(bench.effort.rest * failures[fault]);
    }
    let repeated = 0;
    for (let at = 0; at < claimed.length; at++) {
      if (lacking[claimed[at]] > 0) lacking[claimed[at]]--;
      else repeated++;
      hasTest[claimed[at]] = 1;
    }
    return repeated;
  }
}
