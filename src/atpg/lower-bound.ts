import { countBits } from '../logic/simulator.js';
import { IntList } from '../support/int-list.js';
import type { Session } from './session.js';
import type { Workbench } from './workbench.js';

const ATTEMPTS = 24;
/** One word of bits. */
const FAULTS_PER_PART = 32;

/** The good values that all tests of some of these faults have: pairs of a literal and a bit for each such fault. */
export function listNeeds({ search, network }: Workbench, faults: number[], part: number): Int32Array {
  search.begin();
  const needing = new Int32Array(2 * network.kinds.length);
  faults.slice(part * FAULTS_PER_PART, (part + 1) * FAULTS_PER_PART).forEach((fault, bit) => {
    const literals = search.necessaryValues(network.targetStart[fault]);
    for (let at = 0; at < literals.length; at++) needing[literals[at]] |= 1 << bit;
  });
  const pairs = new IntList();
  for (let literal = 0; literal < needing.length; literal++) {
    if (needing[literal] === 0) continue;
    pairs.push(literal);
    pairs.push(needing[literal]);
  }
  return pairs.view();
}

/**
 * The size of a set of testable faults of which no two can share a pattern, so no complete test set is smaller.
 * Two faults are independent if the values that all tests for one need contradict those of the other.
 */
export function independentFaultBound({ bench, crew, random }: Session, testable: readonly number[]): number {
  const { targetStart, kinds } = bench.network;
  const faults = testable.filter((fault) => targetStart[fault + 1] - targetStart[fault] === 1);
  const words = (faults.length + 31) >> 5;
  const needs = crew.run(listNeeds, faults, words);
  const rivals = findRivals(needs, faults.length, kinds.length);
  const degrees = rivals.map((row) => countBits(row, 0, words));
  let best = Math.min(1, testable.length);
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const rank = degrees.map((degree) => degree * (1 + (attempt / ATTEMPTS) * random.fraction()));
    const allowed = new Int32Array(words).fill(-1);
    let size = 0;
    for (const index of [...rank.keys()].sort((a, b) => rank[b] - rank[a])) {
      if ((allowed[index >> 5] & (1 << index)) === 0) continue;
      size++;
      for (let word = 0; word < words; word++) allowed[word] &= rivals[index][word];
    }
    best = Math.max(best, size);
  }
  return best;
}

/** For each fault, the set of those that need the opposite of one of its values. */
function findRivals(needs: Int32Array[], faults: number, nodes: number): Int32Array[] {
  const words = needs.length;
  const isNeeded = new Uint8Array(2 * nodes);
  for (const pairs of needs) for (let at = 0; at < pairs.length; at += 2) isNeeded[pairs[at]] = 1;
  // Two rows for each node that is needed at both values: the faults that need each.
  const rowOf = new Int32Array(nodes).fill(-1);
  let rows = 0;
  for (let node = 0; node < nodes; node++) if (isNeeded[2 * node] && isNeeded[2 * node + 1]) rowOf[node] = rows++;
  const needing = new Int32Array(2 * rows * words);
  needs.forEach((pairs, word) => {
    for (let at = 0; at < pairs.length; at += 2) {
      const row = rowOf[pairs[at] >> 1];
      if (row >= 0) needing[(2 * row + (pairs[at] & 1)) * words + word] = pairs[at + 1];
    }
  });
  const rivals = Array.from({ length: faults }, () => new Int32Array(words));
  // Many nodes split the faults in the same way, as those along a buffer tree do.
  const seen = new Set<string>();
  for (let row = 0; row < rows; row++) {
    const sides = needing.subarray(2 * row * words, 2 * (row + 1) * words);
    const key = Buffer.from(sides.buffer, sides.byteOffset, sides.byteLength).toString('latin1');
    if (seen.size < seen.add(key).size) makeRivals(rivals, sides, words);
  }
  return rivals;
}

function makeRivals(rivals: Int32Array[], sides: Int32Array, words: number): void {
  for (let at = 0; at < 2 * words; at++) {
    const other = at < words ? words : 0;
    for (let bits = sides[at]; bits !== 0; bits &= bits - 1) {
      const row = rivals[32 * (at % words) + 31 - Math.clz32(bits & -bits)];
      for (let word = 0; word < words; word++) row[word] |= sides[other + word];
    }
  }
}
