import type { Bits } from '../design/patterns.js';
import { budgetsOf, MOST_LANES } from './effort.js';
import { Guessing } from './guessing.js';
import { HardFaults } from './hard-faults.js';
import { GIVEN_UP, type Ledger, PUT_OFF } from './ledger.js';
import { Planner } from './planner.js';
import type { Session } from './session.js';

/** Hard faults wait for luck until there are this many. They then go first, since their patterns have room for others. */
const QUEUED_AT_MOST = 16;
/** A try that fails is lost, so a budget is skipped if the next costs at most this for all the faults that are left. */
const AFFORDABLE_CONFLICTS = 800_000;

/** Adds patterns to the ledger until every fault is detected or decided, or has used up the last budget. */
export function generate(session: Session, ledger: Ledger): void {
  if (ledger.live.length > 0) new Generator(session, ledger).run();
}

class Generator {
  private readonly hard: HardFaults;
  private readonly planner: Planner;
  private readonly guessing: Guessing;
  private readonly total: number;

  constructor(
    private readonly session: Session,
    private readonly ledger: Ledger,
  ) {
    this.total = ledger.live.length;
    this.report();
    this.hard = new HardFaults(session, ledger);
    this.planner = new Planner(session, ledger, this.hard);
    this.guessing = new Guessing(session, ledger);
  }

  run(): void {
    const { ledger } = this;
    const putOff = () => [...ledger.pending].filter((fault) => ledger.verdict[fault] === PUT_OFF);
    const budgets = budgetsOf(this.session.bench.effort);
    budgets.forEach((conflicts, pass) => {
      this.hard.queue = pass === 0 ? [] : putOff();
      const canSkip = pass > 0 && this.hard.queue.length * budgets[pass + 1] <= AFFORDABLE_CONFLICTS;
      if (!canSkip) this.pass(conflicts);
    });
    for (const fault of putOff()) ledger.judge(fault, GIVEN_UP);
  }

  /** Goes on until each fault is detected, decided, or too hard for this many conflicts. */
  private pass(conflicts: number): void {
    const { hard, ledger, planner, guessing } = this;
    const { hardShare, hardFloor } = this.session.bench.effort;
    for (;;) {
      const isBuilding = guessing.guess() || this.buildBatch();
      const canSolve = hard.work < hardFloor + hardShare * planner.pacing.work;
      hard.queue = hard.queue.filter((fault) => ledger.wanted[fault] > 0);
      if (!isBuilding && hard.queue.length === 0) return;
      this.report(isBuilding ? '' : `, trying ${conflicts} conflicts on each`);
      if (!isBuilding || hard.queue.length >= QUEUED_AT_MOST) hard.tackle(canSolve ? conflicts : 0);
    }
  }

  /** Builds and simulates some patterns. False if no fault was left to start from. */
  private buildBatch(): boolean {
    const { session, ledger, planner, hard } = this;
    const { pacing } = planner;
    const lanes = pacing.lanes(ledger.stimuli.length, ledger.pending.length);
    // Early patterns detect much by luck, which is worth knowing at once; later ones are simulated in batches.
    const size = Math.min(MOST_LANES, 2 ** Math.floor(Math.log2(1 + ledger.stimuli.length / 16)));
    const workBefore = pacing.work;
    const batch: Bits[] = [];
    const claims: Int32Array[] = [];
    do {
      const round = planner.runRound(lanes);
      if (round.length === 0) break;
      for (const { pattern, claimed } of round) {
        if (pattern) batch.push(session.bench.receive(pattern));
        claims.push(claimed);
      }
    } while (batch.length < size && hard.queue.length < QUEUED_AT_MOST);
    this.guessing.compareWith(batch.length, ledger.accept(batch, claims), pacing.work - workBefore);
    planner.reviewSuspects();
    return claims.length > 0;
  }

  private report(detail = ''): void {
    const { stimuli, live } = this.ledger;
    this.session.progress(
      `${stimuli.length} patterns, ${live.length} faults left${detail}`,
      1 - live.length / this.total,
    );
  }
}
