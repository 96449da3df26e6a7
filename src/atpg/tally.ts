import type { ModuleCoverage } from '../generated/faults.js';
import type { Pattern } from '../netlist/patterns.js';
import { NEVER_DETECTED } from '../sim/grade.js';
import { faultCount } from '../sim/targets.js';
import { FAULT_CODES, type FaultCode, type FaultList, groupWeights } from './fault-list.js';
import type { FaultSpace } from './fault-space.js';

/** A share of the faults: `index` counts from 0. */
export interface Shard {
  index: number;
  count: number;
}

/** Collects what is known of each group of a fault space, starting with what the chain test detects. */
export class Tally {
  /** The groups that the chain test leaves to the patterns. */
  readonly open: number[];
  private readonly codes: FaultCode[];
  private readonly first: Int32Array;
  private readonly included: (group: number) => boolean;

  constructor(
    private readonly space: Omit<FaultSpace, 'toPattern' | 'toStimulus' | 'toResponse'>,
    { shard = { index: 0, count: 1 }, chainTest = true }: { shard?: Shard; chainTest?: boolean } = {},
  ) {
    const groups = faultCount(space.problem.targets);
    this.codes = new Array<FaultCode>(groups).fill('ND');
    this.first = new Int32Array(groups).fill(-1);
    this.included = (group) => Math.floor((group * shard.count) / groups) === shard.index;
    const mine = [...this.codes.keys()].filter(this.included);
    for (const group of (chainTest && space.detectedByShifting?.(mine)) || []) this.codes[group] = 'DI';
    this.open = mine.filter((group) => this.codes[group] !== 'DI');
  }

  /** Takes the results for `open`, in its order. */
  record(first: Int32Array, codes: readonly FaultCode[] | undefined, patterns: readonly Pattern[]): void {
    this.open.forEach((group, index) => {
      this.first[group] = first[index];
      this.codes[group] = first[index] === NEVER_DETECTED ? (codes?.[index] ?? 'ND') : 'DS';
    });
    const missed = this.open.filter((group) => this.codes[group] !== 'DS');
    if (missed.length === 0 || patterns.length === 0) return;
    for (const group of this.space.detectedByShifting?.(missed, patterns) ?? []) {
      this.codes[group] = 'DI';
      this.first[group] = patterns.length - 1;
    }
  }

  /** The first pattern that detects a group: -1 for the chain test, or `NEVER_DETECTED`. */
  firstDetection(group: number): number {
    return this.first[group];
  }

  /** Gives a group that was not detected the class that something else proved. */
  explain(group: number, code: FaultCode): void {
    if (this.codes[group] === 'ND') this.codes[group] = code;
  }

  /** Without `collapse`, netlists of bare gates count groups, as the literature does, and mapped ones count pins. */
  list(collapse?: boolean): FaultList {
    const { space, codes } = this;
    const { netlist } = space.access;
    const collapsed = collapse ?? netlist.instances.every(({ cell }) => cell.primitive !== undefined);
    const groups = new Array<number>(space.groupOf.length);
    const modules = new Map<string, ModuleCoverage>();
    let counts: ModuleCoverage | undefined;
    for (let fault = 0; fault < groups.length; fault++) {
      const group = space.groupOf[fault];
      groups[fault] = group >= 0 && this.included(group) ? group : -1;
      if (!counts || fault % space.kinds.length === 0) {
        const path = space.moduleOf(fault / space.kinds.length);
        counts = modules.get(path) ?? { path, faults: 0, detected: 0, redundant: 0 };
        modules.set(path, counts);
      }
      if (groups[fault] < 0) continue;
      counts.faults++;
      const kind = FAULT_CODES[codes[group]].class;
      if (kind === 'detected' || kind === 'redundant') counts[kind]++;
    }
    return {
      design: netlist.name,
      model: space.model,
      collapsed,
      kinds: [...space.kinds],
      locations: space.locations(),
      groups,
      codes,
      curve: this.curve(groupWeights({ collapsed, groups, codes })),
      modules: [...modules.values()].filter(({ faults }) => faults > 0).sort((a, b) => (a.path < b.path ? -1 : 1)),
    };
  }

  private curve(weights: Int32Array): FaultList['curve'] {
    const gains = new Map([[0, 0]]);
    this.first.forEach((pattern, group) => {
      if (FAULT_CODES[this.codes[group]].class !== 'detected') return;
      gains.set(pattern + 1, (gains.get(pattern + 1) ?? 0) + weights[group]);
    });
    const patterns = [...gains.keys()].sort((a, b) => a - b);
    let sum = 0;
    const detected = patterns.map((count) => {
      sum += gains.get(count) as number;
      return sum;
    });
    return { patterns, detected };
  }
}
