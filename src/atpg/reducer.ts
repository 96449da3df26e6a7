import type { Bits } from '../design/patterns.js';
import { faultCount } from '../logic/targets.js';
import { sharedInts } from '../support/crew.js';
import { IntList } from '../support/int-list.js';
import { DetectionTable } from './detection-table.js';
import { MOST_LANES } from './effort.js';
import { MOVED, rebuildPattern } from './pattern-rebuilder.js';
import type { Session } from './session.js';

/** Detections kept in the table beyond those wanted. */
const SPARE = 3;
const PATTERNS_PER_LANE = 16;
/** Patterns change, so only this share of a fault's failures is held against it in the next sweep. */
const FADING = 0.85;

/** A pattern that is out of the table while it is rebuilt. */
interface Withdrawn {
  pattern: number;
  essential: Int32Array;
  detected: IntList;
}

/**
 * Static compaction. A pattern is needed only for its *essential* faults, those that too few others detect. Each
 * pattern in turn is rebuilt around its own, and takes on essential faults of the patterns that have fewest; a
 * pattern left with none is dropped. Coverage never falls.
 */
export class Reducer {
  private table!: DetectionTable;
  private dropped = new Uint8Array();
  private work = 0;
  private simulationCost = 0;
  private readonly detections: number;
  private readonly wasted: Int32Array;
  private readonly marks: Int32Array;
  private lastMark = 0;

  /** `faults` are the detected ones, in the simulator's order. */
  constructor(
    private readonly session: Session,
    public stimuli: Bits[],
    private readonly faults: Int32Array,
  ) {
    this.detections = session.bench.setup.detections;
    this.wasted = sharedInts(faultCount(session.bench.network));
    this.marks = new Int32Array(this.wasted.length);
  }

  /** Drops the patterns that have no essential fault. Late patterns hold the faults that early ones missed, so go first. */
  dropSuperfluous(): void {
    this.session.progress(`compacting: ${this.stimuli.length} patterns`, 0);
    this.stimuli.reverse();
    this.tabulate();
    for (let pattern = this.stimuli.length - 1; pattern >= 0; pattern--) this.dropIfSuperfluous(pattern);
  }

  /** Up to `most` essential faults, taken evenly from all patterns. */
  essentialFaults(most: number): number[] {
    const lists = this.stimuli.map((_, pattern) => this.table.scarce(pattern, 1));
    const faults: number[] = [];
    for (let rank = 0; faults.length < most && lists.some((list) => rank < list.length); rank++) {
      for (const list of lists) if (rank < list.length) faults.push(list.items[rank]);
    }
    return faults.slice(0, most);
  }

  /** Rebuilds patterns until the effort is spent or `lowerBound` is reached, and gives those that are left. */
  rebuild(lowerBound: number): Bits[] {
    const { bench, random, progress } = this.session;
    const { effort } = bench;
    const spent = () => this.work / effort.rebuildWork;
    let left = this.kept();
    this.work = 0;
    let workAtLastDrop = 0;
    for (let idle = 0, sweep = 0; idle < effort.patience && spent() < 1 && left.length > lowerBound; sweep++) {
      const before = left.length;
      if (sweep > 0) {
        this.stimuli = random.shuffle(left.map((pattern) => this.stimuli[pattern]));
        this.tabulate();
        left = this.kept();
        for (let at = 0; at < this.wasted.length; at++) this.wasted[at] *= FADING;
      }
      const lanes = Math.min(MOST_LANES, 2 * Math.floor(before / (2 * PATTERNS_PER_LANE)) || 1);
      for (random.shuffle(left); left.length > 0 && spent() < 1; ) {
        this.rebuildTogether(this.withdrawSome(left, lanes));
        progress(`compacting: ${before} patterns`, Math.min(1, spent()));
      }
      for (const pattern of this.kept()) this.dropIfSuperfluous(pattern);
      left = this.kept();
      idle = left.length < before ? 0 : idle + 1;
      if (idle === 0) workAtLastDrop = this.work;
      else if (this.work - workAtLastDrop > effort.idleWork) break;
    }
    return left.map((pattern) => this.stimuli[pattern]);
  }

  private kept(): number[] {
    return [...this.stimuli.keys()].filter((pattern) => !this.dropped[pattern]);
  }

  private tabulate(): void {
    this.table = new DetectionTable(this.session, this.stimuli, this.faults, this.detections + SPARE);
    this.dropped = new Uint8Array(this.stimuli.length);
    this.work += 10 * this.session.bench.network.kinds.length;
  }

  private dropIfSuperfluous(pattern: number): boolean {
    if (this.table.scarce(pattern, this.detections).length > 0) return false;
    this.table.withdraw(pattern);
    this.dropped[pattern] = 1;
    return true;
  }

  /** A fault that only these patterns detect becomes essential to the last of them, so none is lost between them. */
  private withdrawSome(queue: number[], most: number): Withdrawn[] {
    const group: Withdrawn[] = [];
    while (group.length < most && queue.length > 0) {
      const pattern = queue.pop() as number;
      if (this.dropIfSuperfluous(pattern)) continue;
      const essential = this.table.scarce(pattern, this.detections).view();
      group.push({ pattern, essential, detected: this.table.withdraw(pattern) });
    }
    return group;
  }

  private rebuildTogether(group: Withdrawn[]): void {
    const { table, stimuli, detections, wasted } = this;
    const { crew, bench, random } = this.session;
    const [donated, donorStart] = [new IntList(), new IntList()];
    donorStart.push(0);
    for (let donor = 0; donor < stimuli.length; donor++)
      donorStart.push(table.scarce(donor, detections, donated).length);
    const patterns = group.map(({ pattern, essential }) => ({ stimulus: stimuli[pattern], essential }));
    const job = { seed: random.word(), patterns, donated: donated.view(), donorStart: donorStart.view(), wasted };
    const results = crew.run(rebuildPattern, job, group.length);
    const rebuilt = results.map((result) => bench.receive(result));
    const found = table.simulate(rebuilt);
    this.simulationCost ||= table.costOf(rebuilt);
    this.work += this.simulationCost;
    group.forEach(({ pattern, essential, detected }, lane) => {
      this.work += results[lane].work;
      this.recordTries(results[lane].tries);
      const repeats = detections > 1 && stimuli.some((other) => Buffer.compare(other, rebuilt[lane]) === 0);
      const isBetter = !repeats && this.includesAll(found[lane], essential);
      if (isBetter) stimuli[pattern] = rebuilt[lane];
      table.enter(pattern, isBetter ? found[lane] : detected);
    });
  }

  private recordTries(tries: Int32Array): void {
    const { wasted } = this;
    for (let at = 0; at < tries.length; at += 2) {
      wasted[tries[at]] = tries[at + 1] === MOVED ? 0 : Math.min(2 ** 30, wasted[tries[at]] + tries[at + 1]);
    }
  }

  private includesAll({ items, length }: IntList, wanted: Int32Array): boolean {
    const { marks } = this;
    const mark = ++this.lastMark;
    for (let at = 0; at < length; at++) marks[items[at]] = mark;
    for (let at = 0; at < wanted.length; at++) if (marks[wanted[at]] !== mark) return false;
    return true;
  }
}
