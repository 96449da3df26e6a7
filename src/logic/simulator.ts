import { type Bits, X } from '../design/patterns.js';
import { placesOf, unlessMarked } from '../support/indices.js';
import { IntList } from '../support/int-list.js';
import type { Random } from '../support/random.js';
import { CONSTANT, findUnknownReach, HELD, type Literal } from './circuit.js';
import { type Kernel, loadKernel } from './kernel.js';
import type { Network } from './network.js';
import { hasOneTargetEach } from './targets.js';

/** Gets a mask with one bit per loaded pattern: `words` 32-bit words of `masks`, from `at`. Copy it to keep it. */
export type MaskVisitor = (subject: number, masks: Int32Array, at: number) => void;

/** Detected faults, and a mask of `words` words for each. */
export interface Detections {
  faults: Int32Array;
  masks: Int32Array;
  words: number;
}

/** 32 stimuli, in each of which a bit differs from `parent` with a chance of 1 in 2^rarity. */
export interface Mutants {
  /** `X` is random. Without a parent they have runs of equal bits, which carry chains, comparators and dividers need. */
  parent?: Bits;
  rarity: number;
  seed: number;
}

/** As in `assembly/simulation/rows.ts`. */
const KEPT = 4;

export interface SimulatorOptions {
  /** Patterns a pass. The narrow kernel is quicker when there are few. */
  width?: 128 | 512;
  /** Whether stimuli may hold `X`. */
  unknownInputs?: boolean;
}

/**
 * Simulates a block of patterns at once, in the good circuit and under each fault.
 *
 * @example
 * simulator.load(stimuli.slice(0, simulator.width));
 * simulator.detect(simulator.sortFaults(faults), (fault, masks, at) => console.log(fault, firstBit(masks, at)));
 */
export class Simulator {
  readonly width: number;
  /** 32-bit words per mask. */
  readonly words: number;
  private loaded = 0;
  /** The nodes that can be unknown. These have a second mask, of where they are 0, `zeros` words after the first. */
  private readonly uncertain?: Uint8Array;
  private readonly zeros: number;
  private readonly kernel: Kernel;
  private readonly oneTargetEach: boolean;

  constructor(
    readonly network: Network,
    { width = 512, unknownInputs = false }: SimulatorOptions = {},
  ) {
    this.width = width;
    this.words = width / 32;
    if (unknownInputs) this.uncertain = network.kinds.map((kind) => Number(kind !== CONSTANT && kind !== HELD));
    else if (network.hasUnknowns) this.uncertain = findUnknownReach(network);
    this.kernel = loadKernel(network, width === 512 ? 4 : 1, this.uncertain);
    this.zeros = this.kernel.values.length / 2;
    this.oneTargetEach = hasOneTargetEach(network);
  }

  /** A count of the steps that following faults has taken, for budgets that do not depend on the machine. */
  get work(): number {
    return this.kernel.exports.work();
  }

  /** Simulates the good circuit under up to `width` stimuli. */
  load(stimuli: readonly Bits[]): void {
    const { exports, rows, inputsAt } = this.kernel;
    const { length } = this.network.inputs;
    for (let word = 0; word * 32 < stimuli.length; word++) {
      const count = Math.min(32, stimuli.length - word * 32);
      for (let row = 0; row < count; row++) {
        const stimulus = stimuli[word * 32 + row];
        if (stimulus.length !== length) throw new Error(`a stimulus of ${stimulus.length} bits for ${length} inputs`);
        rows.set(stimulus, row * length);
      }
      exports.loadRows(rows.byteOffset, count, inputsAt, length, word);
    }
    this.run(stimuli.length);
  }

  /** Like `load`, for `count` fully known stimuli that come 32 at a time. */
  loadWords(count: number, wordOf: (input: number, word: number) => number): void {
    const { inputs } = this.network;
    const { values } = this.kernel;
    for (let input = 0; input < inputs.length; input++) {
      const at = inputs[input] * this.words;
      for (let word = 0; word * 32 < count; word++) {
        values[at + word] = wordOf(input, word);
        if (this.uncertain?.[inputs[input]]) values[at + this.zeros + word] = ~values[at + word];
      }
    }
    this.run(count);
  }

  /** Like `load`, for random stimuli in which inputs that have a `preferred` value are at that value. */
  loadRandom(count: number, random: Random, preferred?: Bits): void {
    const { words, network } = this;
    const { values } = this.kernel;
    for (let input = 0; input < network.inputs.length; input++) {
      const at = network.inputs[input] * words;
      const hasZeros = this.uncertain?.[network.inputs[input]];
      random.fill(values, at, at + words);
      const held = preferred?.[input] ?? X;
      if (held !== X) values.fill(-held, at, at + words);
      for (let word = 0; hasZeros && word < words; word++) values[at + this.zeros + word] = ~values[at + word];
    }
    this.run(count);
  }

  /** Like `load`, for a word of stimuli from each family. Inputs that have a `preferred` value are at that value. */
  loadMutants(families: readonly Mutants[], preferred: Bits = new Uint8Array()): void {
    const { exports, rows, inputsAt } = this.kernel;
    const { length } = this.network.inputs;
    const kept = [...placesOf(preferred, 0), ...placesOf(preferred, 1)];
    families.forEach(({ parent, rarity, seed }, word) => {
      if (parent) rows.set(parent);
      else rows.fill(X, 0, length);
      for (const input of kept) rows[input] = KEPT + preferred[input];
      exports.loadMutants(rows.byteOffset, inputsAt, length, word, rarity, !parent, seed);
    });
    this.run(32 * families.length);
  }

  /** One of the loaded stimuli, if they are fully known. */
  stimulusAt(place: number): Bits {
    const { words, network, kernel } = this;
    const stimulus = new Uint8Array(network.inputs.length);
    for (let input = 0; input < stimulus.length; input++)
      stimulus[input] = (kernel.values[network.inputs[input] * words + (place >> 5)] >> place) & 1;
    return stimulus;
  }

  /** One word of the patterns in which a literal of the network is true. */
  truth(literal: Literal, word: number): number {
    const { values } = this.kernel;
    if (literal & 1 && this.uncertain?.[literal >> 1]) return values[this.zeros + (literal >> 1) * this.words + word];
    return values[(literal >> 1) * this.words + word] ^ -(literal & 1);
  }

  /** The good response to each loaded stimulus. */
  responses(): Bits[] {
    const { exports, rows, outputsAt } = this.kernel;
    const { length } = this.network.outputs;
    const responses: Bits[] = [];
    for (let word = 0; word * 32 < this.loaded; word++) {
      const count = Math.min(32, this.loaded - word * 32);
      exports.storeRows(rows.byteOffset, count, outputsAt, length, word);
      for (let row = 0; row < count; row++) responses.push(rows.slice(row * length, (row + 1) * length));
    }
    return responses;
  }

  /** Distinct faults in the order in which `detect` is fastest. */
  sortFaults(faults: ArrayLike<number>): Int32Array {
    const { faultOrder } = this.network;
    const isListed = new Uint8Array(faultOrder.length);
    for (let index = 0; index < faults.length; index++) isListed[faults[index]] = 1;
    return unlessMarked(faultOrder, isListed, 0);
  }

  /** Visits each of the faults that some loaded pattern detects, once, with the mask of those patterns. */
  detect(faults: ArrayLike<number>, visit: MaskVisitor): void {
    if (!this.oneTargetEach || !(faults instanceof Int32Array)) {
      this.detectByTargets(faults, visit);
      return;
    }
    const { list, hits, masks } = this.kernel;
    for (let start = 0; start < faults.length; start += list.length) {
      const part = faults.subarray(start, start + list.length);
      list.set(part);
      const found = this.detectListed(part.length);
      for (let hit = 0; hit < found; hit++) visit(hits[hit], masks, hit * this.words);
    }
  }

  /** Like `detect`, all at once. */
  detections(faults: Int32Array): Detections {
    const { list, hits, masks } = this.kernel;
    const { words } = this;
    const [found, rows] = [new IntList(), new IntList()];
    if (!this.oneTargetEach) {
      this.detectByTargets(faults, (fault, merged) => {
        found.push(fault);
        rows.append(merged);
      });
    }
    for (let start = 0; this.oneTargetEach && start < faults.length; start += list.length) {
      const part = faults.subarray(start, start + list.length);
      list.set(part);
      const count = this.detectListed(part.length);
      found.append(hits.subarray(0, count));
      rows.append(masks.subarray(0, count * words));
    }
    return { faults: found.view(), masks: rows.view(), words };
  }

  private detectListed(count: number): number {
    const { exports, list, hits, masks, allowed } = this.kernel;
    return exports.detect(list.byteOffset, count, allowed.byteOffset, hits.byteOffset, masks.byteOffset);
  }

  private detectByTargets(faults: ArrayLike<number>, visit: MaskVisitor): void {
    const { targetStart, faultOf } = this.network;
    const { list, hits, masks } = this.kernel;
    const { words } = this;
    const merged = new Int32Array(words);
    let merging = -1;
    const flush = (count: number) => {
      const found = this.detectListed(count);
      for (let hit = 0; hit < found; hit++) {
        const fault = faultOf[hits[hit]];
        if (fault !== merging) {
          if (merging >= 0) visit(merging, merged, 0);
          merged.fill(0);
          merging = fault;
        }
        for (let word = 0; word < words; word++) merged[word] |= masks[hit * words + word];
      }
    };
    let count = 0;
    for (let index = 0; index < faults.length; index++) {
      const fault = faults[index];
      for (let target = targetStart[fault]; target < targetStart[fault + 1]; target++) {
        list[count++] = target;
        if (count < list.length) continue;
        flush(count);
        count = 0;
      }
    }
    flush(count);
    if (merging >= 0) visit(merging, merged, 0);
  }

  /**
   * Visits each observed node of the network that one target changes, with the patterns in which it does. A target
   * on the last branch to an output, or with no site, is reported once as the node -1.
   */
  trace(target: number, visit: MaskVisitor): void {
    const { exports, hits, masks, allowed } = this.kernel;
    const found = exports.trace(target, allowed.byteOffset, hits.byteOffset, masks.byteOffset);
    for (let hit = 0; hit < found; hit++) visit(hits[hit], masks, hit * this.words);
  }

  private run(count: number): void {
    this.loaded = count;
    for (let word = 0; word < this.words; word++) {
      const bits = count - 32 * word;
      this.kernel.allowed[word] = bits >= 32 ? -1 : bits <= 0 ? 0 : -1 >>> (32 - bits);
    }
    this.kernel.exports.simulate();
  }
}

/** The first pattern of a mask that is not empty. */
export function firstBit(masks: Int32Array, at: number): number {
  let word = 0;
  while (masks[at + word] === 0) word++;
  return 32 * word + 31 - Math.clz32(masks[at + word] & -masks[at + word]);
}

export function countBits(masks: Int32Array, at: number, words: number): number {
  let count = 0;
  for (let word = at; word < at + words; word++) {
    let bits = masks[word] - ((masks[word] >>> 1) & 0x55555555);
    bits = (bits & 0x33333333) + ((bits >>> 2) & 0x33333333);
    count += Math.imul((bits + (bits >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
  }
  return count;
}

/** The good responses to any number of stimuli. */
export function responsesTo(simulator: Simulator, stimuli: readonly Bits[]): Bits[] {
  const responses: Bits[] = [];
  for (let start = 0; start < stimuli.length; start += simulator.width) {
    simulator.load(stimuli.slice(start, start + simulator.width));
    responses.push(...simulator.responses());
  }
  return responses;
}
