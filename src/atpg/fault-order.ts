import { countBits, firstBit } from '../logic/simulator.js';
import { sharedInts } from '../support/crew.js';
import type { Session } from './session.js';
import { BLOCK, detect, wordsFor } from './simulation.js';

/** A large circuit is worked through in regions that fit the processor's cache, each with its own share of the effort. */
const REGION_NODES = 42_000;

export interface FaultOrder {
  /** Region by region; in each by how rarely random patterns detect a fault, and among equals by its SCOAP cost. */
  faults: Int32Array;
  regionOf: Uint8Array;
  /** The seed of those random patterns, and for each fault one that detects it, or -1. */
  randomBlock: number;
  randomTest: Int16Array;
}

/** `faults` is in the simulator's order. */
export function hardestFirst(session: Session, faults: Int32Array): FaultOrder {
  const { network, search } = session.bench;
  const { targetStart, targetNode, conditionStart, conditions, kinds } = network;
  const difficulty = search.faultDifficulty();
  const hits = new Int16Array(difficulty.length);
  const randomTest = new Int16Array(difficulty.length).fill(-1);
  const randomBlock = session.random.word();
  detect(session, { seed: randomBlock }, faults, (fault, masks, at) => {
    hits[fault] = countBits(masks, at, wordsFor(BLOCK));
    randomTest[fault] = firstBit(masks, at);
  });
  const regions = Math.min(256, Math.ceil(kinds.length / REGION_NODES));
  const regionOf = new Uint8Array(difficulty.length);
  // One number per fault, since sorting plain numbers is many times quicker than sorting with a comparison.
  const FAULTS = 2 ** 27;
  const keys = new Float64Array(faults.length);
  for (let at = 0; at < faults.length; at++) {
    const fault = faults[at];
    const target = targetStart[fault];
    const node = Math.max(targetNode[target], conditions[conditionStart[target]] >> 1) || 0;
    regionOf[fault] = Math.floor((node * regions) / kinds.length);
    const ease = hits[fault] * 2 ** 8 + 255 - Math.min(255, Math.floor(Math.log2(1 + difficulty[fault]) * 8));
    keys[at] = (regionOf[fault] * 2 ** 18 + ease) * FAULTS + fault;
  }
  keys.sort();
  const ordered = sharedInts(faults.length);
  for (let at = 0; at < faults.length; at++) ordered[at] = keys[at] - Math.floor(keys[at] / FAULTS) * FAULTS;
  return { faults: ordered, regionOf, randomBlock, randomTest };
}

/** The regions that have faults in a list that is in this order, and where each ends. */
export function regionsIn({ regionOf }: FaultOrder, faults: Int32Array): { regions: number[]; ends: number[] } {
  const [regions, ends]: number[][] = [[], []];
  for (let low = 0; low < faults.length; ends.push(low)) {
    const region = regionOf[faults[low]];
    regions.push(region);
    for (let high = faults.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (regionOf[faults[middle]] <= region) low = middle + 1;
      else high = middle;
    }
  }
  return { regions, ends };
}
