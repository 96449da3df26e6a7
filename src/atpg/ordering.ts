import type { Bits } from '../design/patterns.js';
import { countBits, type Detections } from '../logic/simulator.js';
import { sharedInts } from '../support/crew.js';
import { IntList } from '../support/int-list.js';
import type { Session } from './session.js';
import { BLOCK, wordsFor } from './simulation.js';
import type { Workbench } from './workbench.js';

const MOST_FAULTS = 2 ** 19;
/** A fault that this many patterns of one block detect is covered early on, and is left out of the later blocks. */
const COMMON = 16;
/** Of 32 faults each. */
const WORDS_PER_PART = 64;
const FAULTS_PER_PART = 32 * WORDS_PER_PART;

/** Room for one tile's pairs. */
const listed = new Int32Array(2 * BLOCK * WORDS_PER_PART);

/** The faults of one part that each pattern of a block detects, as pairs of a word's number and its bits. */
interface Tile {
  pairs: Int32Array;
  starts: Int32Array;
  /** The places of the faults that are `COMMON`. */
  common: Int32Array;
}

/**
 * Orders patterns so that each detects the most faults that those before it miss. Easy faults, which nearly any few
 * patterns detect, would not change the order much, so with very many faults an even sample decides.
 */
export function bestFirst(session: Session, given: readonly Bits[], faults: Int32Array): Bits[] {
  const stimuli = given.length > BLOCK ? session.random.shuffle([...given]) : given;
  const stride = Math.max(1, Math.ceil(faults.length / MOST_FAULTS));
  const sample = sharedInts(Math.ceil(faults.length / stride));
  for (let at = 0; at < sample.length; at++) sample[at] = faults[at * stride];
  const rows = tabulate(session, stimuli, sample);
  const covered = new Int32Array(wordsFor(sample.length));
  const gainOf = (pattern: number) => {
    const row = rows[pattern];
    let kept = 0;
    let gain = 0;
    for (let at = 0; at < row.length; at += 2) {
      const bits = row[at + 1] & ~covered[row[at]];
      if (bits === 0) continue;
      row[kept++] = row[at];
      row[kept++] = bits;
      gain += countBits(row, kept - 1, 1);
    }
    rows[pattern] = row.subarray(0, kept);
    return gain;
  };
  // Gains only fall, so a pattern waits under its last count, and is counted again when that is the highest.
  const waiting = new Map<number, number[]>();
  const file = (pattern: number, gain: number) => waiting.get(gain)?.push(pattern) ?? waiting.set(gain, [pattern]);
  for (const pattern of stimuli.keys()) file(pattern, gainOf(pattern));
  const ordered: Bits[] = [];
  for (let highest = sample.length; highest >= 0; highest--) {
    for (const pattern of waiting.get(highest) ?? []) {
      const gain = gainOf(pattern);
      if (gain < highest) file(pattern, gain);
      else {
        ordered.push(stimuli[pattern]);
        for (let at = 0, row = rows[pattern]; at < row.length; at += 2) covered[row[at]] |= row[at + 1];
      }
    }
  }
  return ordered;
}

/** Each pattern's pairs. Common faults become -1 in `faults`. */
function tabulate({ crew, progress }: Session, stimuli: readonly Bits[], faults: Int32Array): Int32Array[] {
  const rows: Int32Array[] = [];
  for (let start = 0; start < stimuli.length; start += BLOCK) {
    progress(`ordering ${stimuli.length} patterns`, start / stimuli.length);
    const block = stimuli.slice(start, start + BLOCK);
    const tiles = crew.run(tabulatePart, { stimuli: block, faults }, Math.ceil(faults.length / FAULTS_PER_PART));
    for (const { common } of tiles) for (let at = 0; at < common.length; at++) faults[common[at]] = -1;
    for (const place of block.keys()) rows.push(rowOf(tiles, place));
  }
  return rows;
}

function rowOf(tiles: Tile[], place: number): Int32Array {
  let length = 0;
  for (let tile = 0; tile < tiles.length; tile++) length += tiles[tile].starts[place + 1] - tiles[tile].starts[place];
  const row = new Int32Array(length);
  for (let tile = 0, to = 0; tile < tiles.length; tile++) {
    const { pairs, starts } = tiles[tile];
    for (let at = starts[place]; at < starts[place + 1]; at++) row[to++] = pairs[at];
  }
  return row;
}

export function tabulatePart(bench: Workbench, job: { stimuli: Bits[]; faults: Int32Array }, part: number): Tile {
  const { stimuli } = job;
  const faults = job.faults.subarray(FAULTS_PER_PART * part, FAULTS_PER_PART * (part + 1));
  const words = wordsFor(stimuli.length);
  const table = new Int32Array(32 * words * WORDS_PER_PART);
  const detections = bench.simulating(stimuli).detections(withoutCommon(faults));
  const common = enterMasks(table, faults, detections, FAULTS_PER_PART * part);
  for (let word = 0; word < words; word++) transposeSquares(table, 32 * word * WORDS_PER_PART);
  return { ...listPairs(table, stimuli.length, WORDS_PER_PART * part), common };
}

function withoutCommon(faults: Int32Array): Int32Array {
  const kept = new Int32Array(faults.length);
  let length = 0;
  for (let at = 0; at < faults.length; at++) if (faults[at] >= 0) kept[length++] = faults[at];
  return kept.subarray(0, length);
}

/** Fills the table with squares of 32 faults by 32 patterns, and lists the faults that are `COMMON`. */
function enterMasks(table: Int32Array, faults: Int32Array, found: Detections, firstPlace: number): Int32Array {
  const { masks, words } = found;
  const used = table.length / (32 * WORDS_PER_PART);
  const common = new IntList();
  for (let hit = 0, place = 0; hit < found.faults.length; hit++) {
    while (faults[place] !== found.faults[hit]) place++;
    if (countBits(masks, hit * words, used) >= COMMON) common.push(firstPlace + place);
    for (let word = 0; word < used; word++)
      table[(32 * word + (place & 31)) * WORDS_PER_PART + (place >> 5)] = masks[hit * words + word];
  }
  return common.view();
}

function listPairs(table: Int32Array, patterns: number, firstWord: number): Omit<Tile, 'common'> {
  const starts = new Int32Array(patterns + 1);
  for (let pattern = 0; pattern < patterns; pattern++)
    starts[pattern + 1] = listRow(table, pattern * WORDS_PER_PART, firstWord, starts[pattern]);
  return { pairs: listed.slice(0, starts[patterns]), starts };
}

function listRow(table: Int32Array, start: number, firstWord: number, listedSoFar: number): number {
  let end = listedSoFar;
  for (let word = 0; word < WORDS_PER_PART; word++) {
    const bits = table[start + word];
    listed[end] = firstWord + word;
    listed[end + 1] = bits;
    end += ((bits | ~(bits - 1)) >>> 31) << 1;
  }
  return end;
}

/** Transposes each column of 32 rows as a square of bits, by swapping ever smaller quarters. */
function transposeSquares(tile: Int32Array, start: number): void {
  for (let half = 16, mask = 0xffff; half > 0; half >>= 1, mask ^= mask << half) {
    for (let row = 0; row < 32; row = (row + half + 1) & ~half) {
      for (let low = start + row * WORDS_PER_PART, end = low + WORDS_PER_PART; low < end; low++) {
        const high = low + half * WORDS_PER_PART;
        const swapped = ((tile[low] >>> half) ^ tile[high]) & mask;
        tile[high] ^= swapped;
        tile[low] ^= swapped << half;
      }
    }
  }
}
