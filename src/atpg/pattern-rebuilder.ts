import type { Bits } from '../design/patterns.js';
import { IntList } from '../support/int-list.js';
import { scramble } from '../support/random.js';
import type { Finished, Workbench } from './workbench.js';

/** Patterns that are rebuilt side by side, each around its essential faults. */
export interface RebuildJob {
  seed: number;
  patterns: { stimulus: Bits; essential: Int32Array }[];
  /** The essential faults of each other pattern, from `donorStart[donor]` up to `donorStart[donor + 1]`. */
  donated: Int32Array;
  donorStart: Int32Array;
  /** By fault, in shared memory: the work lost of late on moving it to another pattern. */
  wasted: Int32Array;
}

export interface Rebuilt extends Finished {
  work: number;
  /** The wanted faults that cost work, each followed by that work, or by `MOVED`. */
  tries: Int32Array;
}

export const MOVED = -1;

/** The share of patterns that are built afresh, which costs more than following the old one. */
const FRESH_SHARE = 0.15;
/** Tries at building a pattern afresh, and how many of the most wanted faults they may start from. */
const FRESH_STARTS = 3;
const MOST_WANTED = 8;
/** Wasting a step for each node of the network on a fault makes it weigh as much as this many more faults. */
const WEIGHT_OF_A_PASS = 4;
const DONORS = 2 ** 24;

export function rebuildPattern(bench: Workbench, job: RebuildJob, lane: number): Rebuilt {
  bench.reseed(job.seed, lane);
  const { search, random, effort } = bench;
  const before = search.work;
  const essential = random.shuffle(job.patterns[lane].essential.slice());
  const wanted = wantedFaults(bench, job, essential);
  if (!(random.fraction() < FRESH_SHARE && startAround(bench, wanted, essential))) {
    bench.begin();
    search.setGuide(job.patterns[lane].stimulus, bench.randomFill);
    for (const fault of essential) search.adopt(fault);
  }
  const tries = new IntList();
  let allowance = effort.rebuildWaste * bench.wasteAllowed;
  for (let at = 0; at < wanted.length && allowance > 0; at++) {
    const outcome = search.add(wanted[at], effort.furtherConflicts);
    if (outcome === 'blocked') continue;
    if (outcome !== 'added') allowance -= search.lastWork;
    tries.push(wanted[at]);
    tries.push(outcome === 'added' ? MOVED : search.lastWork);
  }
  return { ...bench.finish(), work: search.work - before, tries: tries.view() };
}

/**
 * The faults that only other patterns detect, first those of the patterns that are nearest to being dropped. A fault
 * that has failed to move weighs more, or every pattern would spend its allowance on the same few that fit nowhere.
 */
function wantedFaults({ random, network, setup }: Workbench, job: RebuildJob, essential: Int32Array): Int32Array {
  const wanted = shuffleEach(
    job,
    rankDonors(job, WEIGHT_OF_A_PASS / network.kinds.length, random.word()),
    random.word(),
  );
  if (setup.detections === 1) return wanted;
  const own = new Set(essential);
  return wanted.filter((fault) => !own.has(fault));
}

/** Sorted numbers that end in the donors. */
function rankDonors({ donated, donorStart, wasted }: RebuildJob, weightOfWaste: number, seed: number): Float64Array {
  const MOST_WEIGHT = 2 ** 20;
  const ranks = new Float64Array(donorStart.length - 1);
  for (let donor = 0; donor < ranks.length; donor++) {
    let weight = 0;
    for (let at = donorStart[donor]; at < donorStart[donor + 1]; at++)
      weight += 1 + weightOfWaste * wasted[donated[at]];
    ranks[donor] = Math.floor(Math.min(MOST_WEIGHT, weight) * (256 + (scramble(donor, seed) >>> 25))) * DONORS + donor;
  }
  return ranks.sort();
}

/** Lists the faults donor by donor, each donor's in a random order. */
function shuffleEach({ donated, donorStart }: RebuildJob, ranks: Float64Array, seed: number): Int32Array {
  const wanted = new Int32Array(donorStart[ranks.length]);
  for (let rank = 0, length = 0; rank < ranks.length; rank++) {
    const donor = ranks[rank] - Math.floor(ranks[rank] / DONORS) * DONORS;
    for (let first = length, at = donorStart[donor]; at < donorStart[donor + 1]; at++) {
      const place = first + ((scramble(at, seed) >>> 1) % (length - first + 1));
      wanted[length++] = wanted[place];
      wanted[place] = donated[at];
    }
  }
  return wanted;
}

/** Tries a new pattern that starts from a wanted fault, since the old paths of the essential ones may rule it out. */
function startAround(bench: Workbench, wanted: Int32Array, essential: Int32Array): boolean {
  const { search, effort, random } = bench;
  const fits = (fault: number) => search.add(fault, effort.furtherConflicts) === 'added';
  for (let attempt = 0; attempt < FRESH_STARTS && wanted.length > 0; attempt++) {
    bench.begin();
    const isLast = attempt === FRESH_STARTS - 1;
    if ((isLast || fits(wanted[random.below(Math.min(wanted.length, MOST_WANTED))])) && essential.every(fits))
      return true;
  }
  return false;
}
