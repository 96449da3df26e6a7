import type { Bits } from '../design/patterns.js';
import type { Detections, Mutants } from '../logic/simulator.js';
import { IntList } from '../support/int-list.js';
import type { Random } from '../support/random.js';
import { BLOCK } from './simulation.js';
import type { Workbench } from './workbench.js';

/** Blocks of guessed stimuli, one for each part, to be simulated against faults that have no known test. */
export interface ScoutJob {
  seed: number;
  /** Tests of hard faults. A test for one is a near miss for its neighbours. */
  parents: Bits[];
  faults: Int32Array;
  /** A stimulus that adds fewer faults to those of better ones is not reported. */
  fewest: number;
}

export interface Find {
  stimulus: Bits;
  /** All that it detects. */
  faults: Int32Array;
  /** How many of them no earlier find of its block does. */
  gain: number;
}

const WORDS = BLOCK / 32;
export const BLOCKS_AT_ONCE = 2;

/** About what those blocks cost, in the search's steps. */
export function scoutingWork({ network }: Workbench, faults: number): number {
  return BLOCKS_AT_ONCE * (2 * network.kinds.length + 20 * faults + 20_000);
}

/** Gives few stimuli that together detect all that the block does, those that detect most first. */
export function scoutBlock(bench: Workbench, job: ScoutJob, part: number): Find[] {
  bench.reseed(job.seed, part);
  const families = Array.from({ length: WORDS }, () => chooseFamily(job.parents, bench.random));
  const simulator = bench.loaded(families, BLOCK, (empty) => empty.loadMutants(families, bench.setup.preferred));
  const detections = simulator.detections(job.faults);
  const gains = new Int32Array(BLOCK);
  const isCovered = new Uint8Array(detections.faults.length);
  for (let hit = 0; hit < isCovered.length; hit++) count(gains, detections.masks, hit, 1);
  const finds: Find[] = [];
  for (let place = highest(gains); gains[place] >= job.fewest; place = highest(gains)) {
    finds.push({
      stimulus: simulator.stimulusAt(place),
      gain: gains[place],
      faults: cover(detections, place, isCovered, gains),
    });
  }
  return finds;
}

function chooseFamily(parents: Bits[], random: Random): Mutants {
  const parent = parents.length > 0 && random.below(4) > 0 ? random.pick(parents) : undefined;
  return { parent, rarity: parent ? 2 + random.below(5) : 1 + random.below(4), seed: random.word() };
}

/** Changes the gain of each place that detects a fault. */
function count(gains: Int32Array, masks: Int32Array, hit: number, change: number): void {
  for (let word = 0; word < WORDS; word++) {
    for (let bits = masks[hit * WORDS + word]; bits !== 0; bits &= bits - 1)
      gains[32 * word + 31 - Math.clz32(bits & -bits)] += change;
  }
}

function highest(gains: Int32Array): number {
  let best = 0;
  for (let place = 1; place < BLOCK; place++) if (gains[place] > gains[best]) best = place;
  return best;
}

/** Lists the faults that one place detects, which then are no gain for any. */
function cover({ faults, masks }: Detections, place: number, isCovered: Uint8Array, gains: Int32Array): Int32Array {
  const detected = new IntList();
  for (let hit = 0; hit < faults.length; hit++) {
    if ((masks[hit * WORDS + (place >> 5)] & (1 << place)) === 0) continue;
    detected.push(faults[hit]);
    if (isCovered[hit] === 0) count(gains, masks, hit, -1);
    isCovered[hit] = 1;
  }
  return detected.view();
}
