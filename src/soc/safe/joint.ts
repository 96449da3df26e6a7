import { Random } from '../../support/random.js';
import type { SearchOptions } from '../pack.js';
import { type Piece, Placer } from '../placer.js';
import { endOf, makespan, type Slot } from '../problem.js';
import { leastBy } from '../soc.js';
import type { Heat } from './heat.js';
import { Responses } from './responses.js';

export interface JointOptions extends SearchOptions {
  maxPartitions: number;
  maxSlowdown: number;
}

/** A core's clock keeps this many pulses, or fewer, of every so many. */
export const SPEED_STEPS = 16;
/** Table look-ups and placing steps at effort 1. */
const BUDGET = 1.2e9;
/** Temperatures of the annealing, as shares of the test time. */
const [HEAT, COOL] = [0.004, 0.0002];
/** The search stops this often to simulate its best schedule in full and to adjust the price of heat. */
const CHECKS = 40;

/** A part of a job: `share` of its cycles, at `pulses` in every `SPEED_STEPS`, after a cooling `pause`. */
interface Part {
  job: number;
  share: number;
  pulses: number;
  pause: number;
}

/** Parts in the order of placing, and the mode of each leader. */
interface Genome {
  parts: Part[];
  modes: number[];
}

/** Anneals order, widths, partitions, cooling gaps and shift frequency together, with overheating as a penalty. */
class JointSearch {
  best?: Slot[];
  private readonly random: Random;
  private readonly placer: Placer;
  private readonly responses: Responses;
  /** The estimated rise that each block may reach. It falls where full simulation finds the estimate too low. */
  private readonly allowed: Float64Array;
  private readonly leastPulses: number;
  private readonly hasPrecedence: boolean;
  private work = 0;

  constructor(
    private readonly heat: Heat,
    private readonly base: Slot[],
    private readonly options: JointOptions,
  ) {
    const { problem, model, limit, ambient } = heat;
    this.random = new Random(options.seed);
    this.placer = new Placer(problem, options.maxPartitions);
    this.responses = new Responses(heat, makespan(base) * 64);
    this.allowed = new Float64Array(model.blocks.length).fill(limit - ambient - 0.005);
    this.leastPulses = Math.ceil(SPEED_STEPS / options.maxSlowdown);
    this.hasPrecedence = problem.jobs.some(({ after }) => after.length > 0);
  }

  search(): void {
    const { base, heat } = this;
    const { jobs } = heat.problem;
    const modes = jobs.map((_, job) => base.find((slot) => slot.job === job)?.mode ?? 0);
    const order = base.toSorted((a, b) => a.start - b.start);
    const slowed = (pulses: number) => ({
      modes,
      parts: order.map(({ job }) => ({ job, share: 1, pulses, pause: 0 })),
    });
    // Slowing every test alike is the plain way to be safe, and so the result to beat.
    let pulses = SPEED_STEPS;
    while (pulses > this.leastPulses && this.excess(this.decode(slowed(pulses))) > 0) pulses--;
    this.verify(this.decode(slowed(pulses)));
    const budget = this.options.effort * Math.min(BUDGET, 1e5 * jobs.length ** 4 + 2e7);
    const starts = [slowed(SPEED_STEPS), slowed(pulses)];
    const ends = starts.map((genome) => this.anneal(genome, budget / 4));
    this.anneal(leastBy(ends, ({ cycles }) => cycles).genome, budget / 2);
  }

  private decode({ parts, modes }: Genome): Slot[] {
    const { jobs } = this.heat.problem;
    const shareDone = new Float64Array(jobs.length);
    const pieces: Piece[] = [];
    for (const { job, share, pulses, pause } of parts) {
      const mode = modes[jobs[job].leader];
      const total = jobs[job].modes[mode].cycles;
      const offset = Math.round(shareDone[job] * total);
      shareDone[job] += share;
      const cycles = Math.round(shareDone[job] * total) - offset;
      if (cycles > 0) pieces.push({ job, mode, offset, cycles, speed: pulses / SPEED_STEPS, pause });
    }
    this.work += 40 * parts.length;
    return this.placer.placeAll(pieces);
  }

  /** The overshoot of all blocks, as a fraction of the rise that the limit allows. */
  private excess(slots: readonly Slot[]): number {
    const peaks = this.responses.estimate(slots);
    let kelvin = 0;
    for (let block = 0; block < peaks.length; block++) kelvin += Math.max(0, peaks[block] - this.allowed[block]);
    return kelvin / (this.heat.limit - this.heat.ambient);
  }

  private verify(slots: Slot[]): boolean {
    const { heat, allowed } = this;
    const overshoots = heat.peaks(slots).map((peak) => peak - heat.limit);
    if (Math.max(...overshoots) <= 0) {
      if (!this.best || makespan(slots) < makespan(this.best)) this.best = slots;
      return true;
    }
    const estimated = this.responses.estimate(slots);
    for (const [block, overshoot] of overshoots.entries()) {
      if (overshoot <= 0 || estimated[block] === 0) continue;
      allowed[block] = Math.min(allowed[block], estimated[block] - overshoot - 0.002);
    }
    return false;
  }

  /** Mostly the test time; wire area, late area and the number of parts tell apart schedules of equal length. */
  private timeCost(slots: readonly Slot[], deadline: number): number {
    const { jobs, instance } = this.heat.problem;
    let area = 0;
    for (const slot of slots) {
      const end = endOf(slot);
      area += jobs[slot.job].modes[slot.mode].width * (0.3 * (end - slot.start) + Math.max(0, end - deadline));
    }
    return 0.3 * makespan(slots) + area / instance.tamWidth + 2e-4 * deadline * slots.length;
  }

  private anneal(start: Genome, budget: number): { genome: Genome; cycles: number } {
    const { random } = this;
    const spent = () => this.work + this.placer.work + this.responses.work;
    const begin = spent();
    let result = { genome: start, cycles: Infinity };
    let genome = start;
    let price = 1;
    for (let check = 0; check < CHECKS; check++) {
      const slots = this.decode(genome);
      const scale = Math.min(makespan(slots), result.cycles);
      const deadline = 0.99 * scale;
      const temperature = scale * HEAT * (COOL / HEAT) ** (check / (CHECKS - 1));
      let excess = this.excess(slots);
      let cost = this.timeCost(slots, deadline) + price * scale * excess;
      let pending = { genome, cycles: excess === 0 ? Math.min(makespan(slots), result.cycles) : result.cycles };
      let [moves, safeMoves] = [0, 0];
      for (; spent() - begin < (budget * (check + 1)) / CHECKS; moves++) {
        this.work += 100;
        if (excess === 0) safeMoves++;
        let trial = this.mutate(genome, scale);
        while (random.below(3) === 0) trial = this.mutate(trial, scale);
        if (this.hasPrecedence && !this.isOrdered(trial)) continue;
        const trialSlots = this.decode(trial);
        const cutoff = cost - temperature * Math.log(1 - random.fraction());
        const timeCost = this.timeCost(trialSlots, deadline);
        if (timeCost > cutoff) continue;
        const trialExcess = this.excess(trialSlots);
        if (trialExcess === 0 && makespan(trialSlots) < pending.cycles)
          pending = { genome: trial, cycles: makespan(trialSlots) };
        if (timeCost + price * scale * trialExcess > cutoff) continue;
        [genome, excess, cost] = [trial, trialExcess, timeCost + price * scale * trialExcess];
      }
      if (pending.cycles < result.cycles && this.verify(this.decode(pending.genome))) result = pending;
      // The best schedules lie on the limit, so the price keeps the search crossing it.
      price *= safeMoves < 0.2 * moves ? 1.6 : 0.8;
    }
    return result.cycles < Infinity ? result : { genome, cycles: Infinity };
  }

  private mutate(genome: Genome, scale: number): Genome {
    const { random } = this;
    const { jobs } = this.heat.problem;
    const parts = genome.parts.slice();
    const at = random.below(parts.length);
    const elsewhere = random.below(parts.length);
    const part = parts[at];
    const kind = random.below(20);
    if (kind < 4) parts.splice(elsewhere, 0, ...parts.splice(at, 1));
    else if (kind < 7) [parts[at], parts[elsewhere]] = [parts[elsewhere], part];
    else if (kind < 11) {
      const { leader, modes } = jobs[part.job];
      const near = genome.modes[leader] + (random.bit() ? 1 : -1);
      return { parts, modes: genome.modes.with(leader, kind < 9 && modes[near] ? near : random.below(modes.length)) };
    } else if (kind < 14) {
      const pulses = kind === 11 ? SPEED_STEPS : part.pulses + (random.bit() ? 1 : -1) * (1 + random.below(2));
      parts[at] = { ...part, pulses: Math.max(this.leastPulses, Math.min(SPEED_STEPS, pulses)) };
    } else if (kind < 16) {
      const pause = part.pause > 0 ? part.pause * (0.5 + random.fraction()) : scale * random.fraction() ** 3;
      parts[at] = { ...part, pause: random.bit() ? 0 : Math.round(pause) };
    } else this.repartition(parts, at, elsewhere);
    return { parts, modes: genome.modes };
  }

  /** Splits a part, joins it to another of its job, or passes some of its cycles to that one. */
  private repartition(parts: Part[], at: number, elsewhere: number): void {
    const { random } = this;
    const part = parts[at];
    const siblings = [...parts.keys()].filter((other) => other !== at && parts[other].job === part.job);
    const splits = siblings.length === 0 || random.below(4) === 0;
    const share = !splits && random.bit() ? part.share : part.share * random.fraction() ** (splits ? 1 : 2);
    if (splits && siblings.length + 1 >= this.options.maxPartitions) return;
    parts[at] = { ...part, share: part.share - share };
    if (splits) parts.splice(elsewhere, 0, { ...part, share, pause: 0 });
    else {
      const sibling = random.pick(siblings);
      parts[sibling] = { ...parts[sibling], share: parts[sibling].share + share };
      if (share === part.share) parts.splice(at, 1);
    }
  }

  private isOrdered({ parts }: Genome): boolean {
    const { jobs } = this.heat.problem;
    const last = new Int32Array(jobs.length);
    for (const [position, { job }] of parts.entries()) last[job] = position;
    return parts.every(({ job }, position) => jobs[job].after.every((earlier) => last[earlier] < position));
  }
}

/** The shortest safe schedule found, starting from `base`, which ignores temperature. */
export function searchJointly(heat: Heat, base: Slot[], options: JointOptions): Slot[] | undefined {
  const search = new JointSearch(heat, base, options);
  search.search();
  return search.best;
}
