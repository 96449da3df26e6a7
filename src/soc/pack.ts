import { Random } from '../support/random.js';
import { lowerBound } from './bounds.js';
import { Placer } from './placer.js';
import { type Mode, makespan, type Problem, respectPrecedence, type Slot } from './problem.js';
import { leastBy, sum } from './soc.js';

/** Profile steps visited at effort 1. */
const BUDGET = 8e8;
/** How many runs take part in each round. */
const FIELD = [48, 12, 3];
/** Temperatures, as shares of the schedule's wire area. */
const [HEAT, REHEAT, COOL] = [0.0015, 0.0007, 0.0001];
/** The weight of area wasted in wrappers, against area beyond the deadline. */
const AREA = 0.3;
/** How far the deadline lies below the best test time. */
const AIM = 0.003;
const UNLIMITED = 2 ** 52;

const areaOf = ({ width, cycles }: Mode) => Math.max(width, 1) * cycles;

/** An order of the jobs and a preferred mode for each, with the schedule that they led to. */
interface Candidate {
  order: Int32Array;
  preferred: Int32Array;
  mode: Int32Array;
  start: Float64Array;
}

/**
 * Anneals towards a deadline. Jobs are placed in order, each as early as it fits; one that would miss the deadline
 * takes the mode that misses it least. The cost is the wire area beyond the deadline, which, unlike the test time,
 * rewards progress on any late job. Each schedule that meets the deadline brings it forward.
 */
class Packer {
  private readonly placer: Placer;
  private readonly random: Random;
  private readonly leastArea: number[];
  private readonly bound: number;
  private readonly hasPrecedence: boolean;
  private current: Candidate;
  private trial: Candidate;
  private deadline = 0;
  /** For each job, the modes that could be part of a schedule better than the best. */
  private useful: number[][] = [];
  best: Slot[] = [];
  private bestCycles = Infinity;

  constructor(
    private readonly problem: Problem,
    seed: number,
  ) {
    const count = problem.jobs.length;
    const candidate = () => ({
      order: new Int32Array(count),
      preferred: new Int32Array(count),
      mode: new Int32Array(count),
      start: new Float64Array(count),
    });
    this.placer = new Placer(problem);
    this.random = new Random(seed);
    this.leastArea = problem.jobs.map(({ modes }) => Math.min(...modes.map(areaOf)));
    this.bound = lowerBound(problem);
    this.hasPrecedence = problem.jobs.some(({ after }) => after.length > 0);
    this.current = candidate();
    this.trial = candidate();
  }

  search(effort: number, hint?: readonly number[]): void {
    const { jobs } = this.problem;
    // Small problems run out of new schedules long before the budget.
    const budget = effort * Math.min(BUDGET, 4e4 * jobs.length ** 4);
    if (hint) this.restart(UNLIMITED, hint);
    for (const stretch of [2, 1.5, 1.2, 1.1, 1.03, 1]) this.restart(this.bound * stretch);
    // The modes of the large jobs settle early and decide the result, so many short runs compete for the long ones.
    const field = jobs.length > 100 ? [1] : FIELD;
    let runners: { candidate: Candidate; cost: number }[] = [];
    for (const [round, size] of field.entries()) {
      const ranked = runners.map(({ candidate }) => ({ candidate, cost: this.decode(candidate, 0, Infinity) }));
      ranked.sort((a, b) => a.cost - b.cost);
      runners = [];
      for (let runner = 0; runner < size && this.bestCycles > this.bound; runner++) {
        if (round > 0) this.current = structuredClone(ranked[runner].candidate);
        else this.restart(this.nextDeadline(), runner % 4 === 0 ? hint : undefined, runner > 0);
        const cost = this.anneal(budget / field.length / size, round > 0 ? REHEAT : HEAT);
        runners.push({ candidate: structuredClone(this.current), cost });
      }
    }
  }

  private nextDeadline(): number {
    return Math.max(this.bound, Math.floor(this.bestCycles * (1 - AIM)) - 1);
  }

  private aim(deadline: number): void {
    const { jobs, instance } = this.problem;
    this.deadline = deadline;
    const onTam = this.leastArea.filter((_, job) => jobs[job].modes[0].width > 0);
    const slack = Math.min(this.bestCycles, 2 * deadline) * instance.tamWidth - sum(onTam);
    this.useful = jobs.map(({ modes }, job) => {
      const useful = [...modes.keys()].filter(
        (mode) => modes[mode].cycles < this.bestCycles && areaOf(modes[mode]) - this.leastArea[job] <= slack,
      );
      return useful.length > 0 ? useful : [modes.indexOf(leastBy(modes, ({ cycles }) => cycles))];
    });
  }

  /** Largest job first, each in its leanest mode within the deadline. */
  private restart(deadline: number, hint?: readonly number[], varied = false): void {
    const { jobs } = this.problem;
    const noise = () => (varied ? 1 + 0.15 * this.random.fraction() : 1);
    const { order, preferred } = this.current;
    this.aim(deadline);
    for (const [job, { modes }] of jobs.entries()) {
      const lean = leastBy(modes, (mode) => areaOf(mode) * noise() + 1e6 * Math.max(0, mode.cycles - deadline));
      preferred[job] = hint?.[job] ?? modes.indexOf(lean);
    }
    const size = (job: number) => jobs[job].modes[preferred[job]].cycles;
    const largestFirst = [...jobs.keys()].sort((a, b) => size(b) - size(a));
    const after = jobs.map((job) => job.after);
    order.set(respectPrecedence(largestFirst, after));
    this.decode(this.current, 0, Infinity);
  }

  /** The first `kept` jobs stay where they are. Gives up as soon as the cost passes `cutoff`. */
  private decode({ order, preferred, mode: chosen, start: starts }: Candidate, kept: number, cutoff: number): number {
    const { placer, deadline, leastArea } = this;
    const { jobs } = this.problem;
    placer.reset();
    let cost = 0;
    let last = 0;
    for (let position = 0; position < order.length; position++) {
      const job = order[position];
      const { modes, leader, locks } = jobs[job];
      if (position >= kept) {
        const placedSibling = locks.length > 0 ? this.placedSibling(leader) : -1;
        let index = placedSibling < 0 ? preferred[job] : chosen[placedSibling];
        let start = placer.earliest(job, modes[index], modes[index].cycles);
        if (start + modes[index].cycles > deadline && placedSibling < 0) {
          let least = this.lateness(modes[index], start) + AREA * areaOf(modes[index]);
          for (const other of this.useful[job]) {
            const mode = modes[other];
            if (AREA * areaOf(mode) >= least) continue;
            const otherStart = placer.earliest(job, mode, mode.cycles);
            const otherCost = this.lateness(mode, otherStart) + AREA * areaOf(mode);
            if (otherCost >= least) continue;
            least = otherCost;
            index = other;
            start = otherStart;
          }
        }
        chosen[job] = index;
        starts[job] = start;
      }
      const mode = modes[chosen[job]];
      cost += this.lateness(mode, starts[job]) + AREA * (areaOf(mode) - leastArea[job]);
      if (cost > cutoff) return Infinity;
      placer.place(job, mode, starts[job], mode.cycles);
      last = Math.max(last, starts[job] + mode.cycles);
    }
    if (last < this.bestCycles) {
      this.best = Array.from(order, (job) => {
        const { cycles } = jobs[job].modes[chosen[job]];
        return { job, mode: chosen[job], start: starts[job], offset: 0, cycles, speed: 1 };
      });
      this.bestCycles = makespan(this.best);
    }
    return cost;
  }

  private placedSibling(leader: number): number {
    const { jobs } = this.problem;
    for (let job = leader; jobs[job]?.leader === leader; job++) if (this.placer.finish[job] > 0) return job;
    return -1;
  }

  /** A job counts for the share of wires or of power that it takes, whichever is larger. */
  private lateness({ width, watts, cycles }: Mode, start: number): number {
    const late = start + cycles - this.deadline;
    if (late <= 0) return 0;
    const { tamWidth, powerBudget } = this.problem.instance;
    return late * Math.max(width, 1, watts > 0 ? (tamWidth * watts) / powerBudget : 0);
  }

  private anneal(budget: number, heat: number): number {
    const { placer, random } = this;
    const { jobs, instance } = this.problem;
    const scale = (this.bestCycles * instance.tamWidth * 20) / Math.max(20, jobs.length);
    const begin = placer.work;
    let cost = this.decode(this.current, 0, Infinity);
    while (placer.work - begin < budget && this.bestCycles > this.bound) {
      const temperature = scale * heat * (COOL / heat) ** ((placer.work - begin) / budget);
      for (let move = 0; move < 64; move++) {
        const { current, trial } = this;
        trial.order.set(current.order);
        trial.preferred.set(current.preferred);
        trial.mode.set(current.mode);
        trial.start.set(current.start);
        placer.work += 40;
        let kept = this.mutate(trial);
        while (random.below(3) === 0) kept = Math.min(kept, this.mutate(trial));
        if (this.hasPrecedence && !this.isOrdered(trial.order)) continue;
        const trialCost = this.decode(trial, kept, cost - temperature * Math.log(1 - random.fraction()));
        if (trialCost === Infinity) continue;
        this.current = trial;
        this.trial = current;
        cost = trialCost;
      }
      if (this.nextDeadline() < this.deadline) {
        this.aim(this.nextDeadline());
        cost = this.decode(this.current, 0, Infinity);
      }
    }
    return cost;
  }

  /** Returns the first position that the change affects. */
  private mutate({ order, preferred, mode, start }: Candidate): number {
    const { random } = this;
    if (!this.hasPrecedence && random.below(50) === 0) {
      // Placing the jobs from last to first packs them against the other end, which closes gaps.
      const end = (job: number) => start[job] + this.problem.jobs[job].modes[mode[job]].cycles;
      order.sort((a, b) => end(b) - end(a));
      preferred.set(mode);
      this.placer.work += 40 * order.length;
      return 0;
    }
    const from = random.below(order.length);
    const to = random.below(order.length);
    const job = order[from];
    const kind = random.below(10);
    if (kind < 4) {
      const useful = this.useful[job];
      const near = useful[useful.indexOf(mode[job]) + (random.bit() ? 1 : -1)];
      preferred[job] = kind < 2 && near !== undefined ? near : random.pick(useful);
      return from;
    }
    if (kind < 7) order[from] = order[to];
    else if (from < to) order.copyWithin(from, from + 1, to + 1);
    else order.copyWithin(to + 1, to, from);
    order[to] = job;
    return Math.min(from, to);
  }

  private isOrdered(order: Int32Array): boolean {
    const seen = new Uint8Array(order.length);
    return order.every((job) => {
      seen[job] = 1;
      return this.problem.jobs[job].after.every((earlier) => seen[earlier]);
    });
  }
}

export interface SearchOptions {
  /** Scales the work budget. */
  effort: number;
  seed: number;
}

/** The shortest schedule found. `hint` gives a mode for each job to start from. */
export function pack(problem: Problem, { effort, seed }: SearchOptions, hint?: readonly number[]): Slot[] {
  const packer = new Packer(problem, seed);
  packer.search(effort, hint);
  return packer.best;
}
