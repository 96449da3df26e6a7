import { Random } from '../support/random.js';
import { balanceChains } from './balance.js';
import type { BusTimer } from './bus-search.js';
import { type Instance, locksOf, tamTestsByCore } from './problem.js';
import { sum } from './soc.js';
import { peakWatts, powerAt } from './test-power.js';
import { cellsOf, leastWidth } from './wrapper.js';

const MOST_REMEMBERED = 2e6;
const BALANCE_WORK = 10_000;
/** Up to this many chains to a wire, dealing them in turn can leave the wires uneven. */
const FEW_CHAINS = 4;

/** Times union wrappers quickly enough for a search. It balances few chains fully, so `finishCycles` may do better. */
export class UnionTimer implements BusTimer {
  work = 0;
  private readonly testsOfCore: number[][];
  private readonly sizes;
  private readonly hasLimits: boolean;
  private readonly known = new Map<number, number>();
  private readonly knownChains = new Map<number, number>();
  private readonly keys: number[];
  private readonly loads: Float64Array;
  private readonly peaks: number[][];

  constructor(private readonly instance: Instance) {
    const { tests, after, powerBudget, tamWidth } = instance;
    const ordered = new Set(after.flatMap((earlier, test) => (earlier.length > 0 ? [test, ...earlier] : [])));
    this.testsOfCore = tamTestsByCore(instance);
    this.sizes = tests.map((test, index) => {
      const { inputs, outputs, chains } = cellsOf([test]);
      const lengths = chains.map(({ length }) => length);
      // A test that must wait, or whose channels or pins need their own wires, keeps a wrapper to itself.
      const alone = ordered.has(index) || test.core.channels === true || test.test.wires !== undefined;
      const { patterns, captures = 1 } = test.test;
      return { inputs, outputs, lengths, scan: sum(lengths), patterns, captures, alone, locks: locksOf(test) };
    });
    const limited = this.testsOfCore.flat().some((test) => this.sizes[test].alone || this.sizes[test].locks.length > 0);
    this.hasLimits = limited || powerBudget < Infinity;
    const random = new Random(1);
    this.keys = tests.map(() => (random.word() >>> 0) * 2 ** 12 + random.below(2 ** 12));
    this.loads = new Float64Array(2 * tamWidth + 2);
    this.peaks = tests.map(() => []);
  }

  /** The tests that share each wrapper on a bus, most patterns first. Without limits they all share one. */
  unions(cores: readonly number[], width: number): number[][] {
    const { sizes } = this;
    const tests: number[] = [];
    for (const core of cores) {
      for (const test of this.testsOfCore[core]) {
        let at = tests.length;
        for (; at > 0 && (sizes[tests[at - 1]].patterns - sizes[test].patterns || test - tests[at - 1]) < 0; at--) {
          tests[at] = tests[at - 1];
        }
        tests[at] = test;
      }
    }
    this.work += 6 * tests.length;
    if (!this.hasLimits) return tests.length > 0 ? [tests] : [];
    this.work += 40 * tests.length;
    const unions: number[][] = [];
    for (const test of tests) {
      const { alone, locks } = sizes[test];
      const joins = (union: number[]) =>
        union.every((other) => !sizes[other].alone && !sizes[other].locks.some((lock) => locks.includes(lock))) &&
        sum([test, ...union].map((member) => this.peak(member, width))) <= this.instance.powerBudget;
      const union = alone ? undefined : unions.find(joins);
      if (union) union.push(test);
      else unions.push([test]);
    }
    return unions;
  }

  private peak(test: number, width: number): number {
    this.peaks[test][width] ??= peakWatts(powerAt(this.instance.tests[test], width, this.instance.frequency));
    return this.peaks[test][width];
  }

  atLeast(cores: readonly number[], width: number): number {
    return this.hasLimits || cores.length === 0 ? 0 : this.time(this.unions(cores, width)[0], width, false);
  }

  cycles(cores: readonly number[], width: number): number {
    // Two sets could share a key, but that would only mislead the search: the schedule is timed afresh.
    let key = width;
    for (const core of cores) key += this.keys[this.testsOfCore[core][0]];
    this.work += 20;
    let cycles = this.known.get(key);
    if (cycles === undefined) {
      const fits = (test: number) =>
        leastWidth(this.instance.tests[test]) <= width && this.peak(test, width) <= this.instance.powerBudget;
      const time = (union: number[]) => (union.every(fits) ? this.time(union, width, true) : Infinity);
      cycles = sum(this.unions(cores, width).map(time));
      if (this.known.size > MOST_REMEMBERED) this.known.clear();
      this.known.set(key, cycles);
    }
    return cycles;
  }

  /** Goes from the last configuration to the first, adding one test at a time. */
  private time(union: readonly number[], width: number, exact: boolean): number {
    let lengths: number[] = [];
    let inputs = 0;
    let outputs = 0;
    let longest = 0;
    let captures = 1;
    let members = width;
    let cycles = 0;
    for (let index = 0; index < union.length; index++) {
      const size = this.sizes[union[index]];
      inputs += size.inputs + size.scan;
      outputs += size.outputs + size.scan;
      if (size.lengths.length > 0) longest = Math.max(longest, size.lengths[0]);
      members += this.keys[union[index]];
      captures = Math.max(captures, size.captures);
      if (exact) lengths = mergeDescending(lengths, size.lengths);
      const isFirst = index === union.length - 1;
      const patterns = size.patterns - (isFirst ? 0 : this.sizes[union[index + 1]].patterns);
      if (patterns === 0) continue;
      const chain =
        exact && lengths.length > width
          ? this.longestChain(lengths, width, Math.min(inputs, outputs), members)
          : longest;
      const scanIn = Math.max(chain, Math.ceil(inputs / width));
      const scanOut = Math.max(chain, Math.ceil(outputs / width));
      const shift = Math.max(scanIn, scanOut);
      cycles += (cycles === 0 ? scanOut - shift : 0) + (captures + shift) * patterns + (isFirst ? scanIn : 0);
    }
    return cycles;
  }

  private longestChain(lengths: number[], width: number, leastBits: number, key: number): number {
    let longest = this.knownChains.get(key);
    if (longest !== undefined) return longest;
    longest = this.longestDealt(lengths, width);
    const enough = Math.ceil(leastBits / width);
    if (longest > 1.01 * Math.max(enough, lengths[0]) && lengths.length <= FEW_CHAINS * width) {
      const groups = balanceChains(lengths, width, enough);
      longest = Math.max(...groups.map((group) => sum(group.map((chain) => lengths[chain]))));
      this.work += BALANCE_WORK;
    }
    if (this.knownChains.size > MOST_REMEMBERED) this.knownChains.clear();
    this.knownChains.set(key, longest);
    return longest;
  }

  private longestDealt(lengths: readonly number[], width: number): number {
    const heap = this.loads.fill(Infinity, width, 2 * width + 2);
    for (let wire = 0; wire < width; wire++) heap[wire] = lengths[width - 1 - wire];
    let longest = lengths[0];
    for (let index = width; index < lengths.length; index++) {
      const load = heap[0] + lengths[index];
      if (load > longest) longest = load;
      let at = 0;
      for (;;) {
        const child = 2 * at + (heap[2 * at + 2] < heap[2 * at + 1] ? 2 : 1);
        if (heap[child] >= load) break;
        heap[at] = heap[child];
        at = child;
      }
      heap[at] = load;
    }
    this.work += 2 * lengths.length;
    return longest;
  }
}

function mergeDescending(a: number[], b: number[]): number[] {
  if (b.length === 0) return a;
  const merged: number[] = [];
  for (let i = 0, j = 0; i + j < a.length + b.length; ) {
    merged.push(j === b.length || (i < a.length && a[i] >= b[j]) ? a[i++] : b[j++]);
  }
  return merged;
}
