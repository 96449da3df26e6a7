import type { Bits } from '../design/patterns.js';
import { sharedCopy } from '../support/crew.js';
import { unlessMarked } from '../support/indices.js';
import { type Ledger, OPEN, PROVEN_IMPOSSIBLE, PUT_OFF } from './ledger.js';
import { BLOCKS_AT_ONCE, scoutBlock, scoutingWork } from './scouting.js';
import type { Session } from './session.js';
import type { Workbench } from './workbench.js';

const PARENTS = 24;
const SOLVED_AT_ONCE = 4;
const MOST_SOLVED_AT_ONCE = 32;
/** The share of the work of the solver and of failed searches that may go into guessing. */
const SCOUTING_SHARE = 0.5;
/** What the solver is expected to take for its first fault. */
const SOLVER_STEPS_PER_NODE = 10;
const STEPS_PER_CONFLICT = 1000;
/** Giving up costs some passes over the network in any case, so a larger one gets more conflicts. */
const NODES_PER_CONFLICT = 800;
const MOST_SEARCH_CONFLICTS = 1000;

/**
 * Decides the faults on which the search gave up, and finds tests that it can then follow. Guessing is far cheaper
 * than the SAT solver when it works, so it goes first.
 */
export class HardFaults {
  /** The faults that wait for their turn, first come first. */
  queue: number[] = [];
  /** The work that the SAT solver has taken. */
  work = 0;
  readonly tests = new Map<number, Bits>();
  readonly isBeyondSearch: Uint8Array;
  private parents: Bits[] = [];
  private credit = 0;
  private received = 0;
  private solved = 0;
  private atOnce = SOLVED_AT_ONCE;

  constructor(
    private readonly session: Session,
    private readonly ledger: Ledger,
  ) {
    this.isBeyondSearch = new Uint8Array(ledger.verdict.length);
  }

  /** The search should try a fault for about as long as giving one up has cost the SAT solver. */
  get searchConflicts(): number {
    const { effort, network } = this.session.bench;
    const expected = (this.work + SOLVER_STEPS_PER_NODE * network.kinds.length) / (1 + this.received);
    const least = Math.max(effort.firstConflicts, Math.min(300, network.kinds.length / NODES_PER_CONFLICT));
    return Math.floor(Math.min(MOST_SEARCH_CONFLICTS, Math.max(least, expected / STEPS_PER_CONFLICT)));
  }

  putOff(fault: number): void {
    this.received++;
    this.ledger.judge(fault, PUT_OFF);
    this.isBeyondSearch[fault] = 1;
    this.queue.push(fault);
  }

  /** Counts work that a known test would have saved. */
  earn(work: number): void {
    this.credit += SCOUTING_SHARE * work;
  }

  /** Takes some faults from the queue: to be targeted again, as impossible, or to wait for a larger budget. */
  tackle(conflicts: number): void {
    const { ledger, tests } = this;
    for (const fault of tests.keys()) if (ledger.wanted[fault] === 0) tests.delete(fault);
    const waiting = this.queue.length;
    this.reopen();
    for (let isFirst = true; this.queue.length > 0 && this.scout(isFirst); isFirst = false) {
      if (this.reopen()) this.earn(this.work / Math.max(1, this.solved));
    }
    if (this.queue.length === waiting) this.solve(this.queue.splice(0, this.atOnce), conflicts);
  }

  private reopen(): boolean {
    const { queue, tests, ledger } = this;
    for (const fault of queue) if (tests.has(fault)) ledger.judge(fault, OPEN);
    this.queue = queue.filter((fault) => !tests.has(fault));
    return this.queue.length < queue.length;
  }

  private solve(faults: number[], conflicts: number): void {
    const { crew, random } = this.session;
    const solutions = crew.run(
      solveFault,
      { seed: random.word(), faults, conflicts },
      conflicts > 0 ? faults.length : 0,
    );
    solutions.forEach(({ decision, work }, at) => {
      this.work += work;
      this.solved++;
      this.earn(work);
      if (decision === 'undecided') return;
      if (decision !== 'impossible') this.keep(decision, [faults[at]], true);
      this.ledger.judge(faults[at], decision === 'impossible' ? PROVEN_IMPOSSIBLE : OPEN);
    });
    // One test may settle other faults of the queue, but a proof does not.
    const hasFoundTest = solutions.some(({ decision }) => typeof decision !== 'string');
    this.atOnce = hasFoundTest ? SOLVED_AT_ONCE : Math.min(MOST_SOLVED_AT_ONCE, 2 * this.atOnce);
  }

  /** Simulates guesses against the queue, or if it can afford to against all faults without a test. False if it has no credit. */
  private scout(widely: boolean): boolean {
    const { crew, random, bench } = this.session;
    const { live, state } = this.ledger;
    if (scoutingWork(bench, this.queue.length) > this.credit) return false;
    const queued = new Set(this.queue);
    const untested = widely && unlessMarked(live, state.hasTest, 1);
    const isWide = untested && 2 * scoutingWork(bench, untested.length) <= this.credit;
    const faults = sharedCopy(isWide ? untested : this.queue);
    this.credit -= scoutingWork(bench, faults.length);
    const job = { seed: random.word(), parents: this.parents, faults, fewest: 1 };
    for (const find of crew.run(scoutBlock, job, BLOCKS_AT_ONCE).flat()) {
      const fresh = find.faults.filter((fault) => !this.tests.has(fault));
      this.keep(
        find.stimulus,
        fresh,
        fresh.some((fault) => queued.has(fault)),
      );
    }
    return true;
  }

  private keep(test: Bits, faults: Iterable<number>, isParent: boolean): void {
    for (const fault of faults) {
      this.tests.set(fault, test);
      this.ledger.state.hasTest[fault] = 1;
    }
    if (isParent) this.parents = [test, ...this.parents.slice(0, PARENTS - 1)];
  }
}

export function solveFault(bench: Workbench, job: { seed: number; faults: number[]; conflicts: number }, part: number) {
  bench.reseed(job.seed, part);
  const before = bench.search.work;
  const isLastTry = job.conflicts >= bench.effort.abortLimit;
  const decision = bench.prover.decide(job.faults[part], job.conflicts, bench.random.word(), { isLastTry });
  return { decision, work: bench.search.work - before };
}
