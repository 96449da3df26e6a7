import { type Bits, X } from '../netlist/patterns.js';
import { CONSTANT, HELD, type Literal } from './circuit.js';
import { type Kernel, loadKernel } from './kernel.js';
import { type Network, owners } from './network.js';

/** Gets a mask with one bit per loaded pattern: `words` 32-bit words of `masks`, from `at`. Copy it to keep it. */
export type MaskVisitor = (subject: number, masks: Int32Array, at: number) => void;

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
  private readonly planes: 1 | 2;
  private readonly kernel: Kernel;
  private readonly faultOf: Int32Array;
  private readonly oneTargetEach: boolean;

  constructor(
    readonly network: Network,
    { width = 512, unknownInputs = false }: SimulatorOptions = {},
  ) {
    this.width = width;
    this.words = width / 32;
    this.planes = network.hasUnknowns || unknownInputs ? 2 : 1;
    this.kernel = loadKernel(network, width === 512 ? 4 : 1, this.planes);
    this.faultOf = owners(network.targetStart);
    this.oneTargetEach = this.faultOf.every((fault, target) => target === 0 || fault !== this.faultOf[target - 1]);
    for (let node = 0; node < network.kinds.length && this.planes === 2; node++) {
      if (network.kinds[node] !== CONSTANT && network.kinds[node] !== HELD) continue;
      this.kernel.values.fill(-1, (2 * node + 1) * this.words, (2 * node + 2) * this.words);
    }
  }

  /** Simulates the good circuit under up to `width` stimuli. */
  load(stimuli: readonly Bits[]): void {
    const { inputs } = this.network;
    const { values } = this.kernel;
    const stride = this.planes * this.words;
    const column = new Int32Array(inputs.length);
    for (let word = 0; word * 32 < stimuli.length; word++) {
      for (let plane = 0; plane < this.planes; plane++) {
        column.fill(0);
        for (let bit = 0; bit < 32 && word * 32 + bit < stimuli.length; bit++) {
          const stimulus = stimuli[word * 32 + bit];
          // Maps 1, or in the second plane 0, to a set bit without a branch.
          const table = plane === 0 ? 0b010 : 0b001;
          for (let input = 0; input < inputs.length; input++) column[input] |= ((table >> stimulus[input]) & 1) << bit;
        }
        const offset = plane * this.words + word;
        for (let input = 0; input < inputs.length; input++) values[inputs[input] * stride + offset] = column[input];
      }
    }
    this.run(stimuli.length);
  }

  /** Like `load`, for `count` fully known stimuli that come 32 at a time. */
  loadWords(count: number, wordOf: (input: number, word: number) => number): void {
    const { inputs } = this.network;
    const { values } = this.kernel;
    for (let input = 0; input < inputs.length; input++) {
      const at = inputs[input] * this.planes * this.words;
      for (let word = 0; word * 32 < count; word++) {
        values[at + word] = wordOf(input, word);
        if (this.planes === 2) values[at + this.words + word] = ~values[at + word];
      }
    }
    this.run(count);
  }

  /** One word of the patterns in which a literal of the network is true. */
  truth(literal: Literal, word: number): number {
    const { values } = this.kernel;
    if (this.planes === 2) return values[literal * this.words + word];
    return values[(literal >> 1) * this.words + word] ^ -(literal & 1);
  }

  /** The good response to each loaded stimulus. */
  responses(): Bits[] {
    const { outputs } = this.network;
    const responses: Bits[] = [];
    for (let word = 0; word * 32 < this.loaded; word++) {
      const ones = outputs.map((literal) => this.truth(literal, word));
      const unknown = outputs.map((literal, place) => ~(ones[place] | this.truth(literal ^ 1, word)));
      for (let bit = 0; bit < 32 && responses.length < this.loaded; bit++) {
        const response = new Uint8Array(outputs.length);
        for (let place = 0; place < outputs.length; place++) {
          response[place] = ((ones[place] >>> bit) & 1) + X * ((unknown[place] >>> bit) & 1);
        }
        responses.push(response);
      }
    }
    return responses;
  }

  /** The faults in the order in which `detect` is fastest. */
  sortFaults(faults: ArrayLike<number>): Int32Array {
    const { targetStart, kinds } = this.network;
    const rank = (fault: number) => kinds.length - 1 - (this.kernel.targetStem[targetStart[fault]] ?? -1);
    const next = new Int32Array(kinds.length + 2);
    for (let index = 0; index < faults.length; index++) next[rank(faults[index]) + 1]++;
    for (let slot = 1; slot < next.length; slot++) next[slot] += next[slot - 1];
    const sorted = new Int32Array(faults.length);
    for (let index = 0; index < faults.length; index++) sorted[next[rank(faults[index])]++] = faults[index];
    return sorted;
  }

  /** Visits each of the faults that some loaded pattern detects, once, with the mask of those patterns. */
  detect(faults: ArrayLike<number>, visit: MaskVisitor): void {
    const { targetStart } = this.network;
    const { exports, list, hits, masks, allowed } = this.kernel;
    const { words } = this;
    const merged = new Int32Array(words);
    let merging = -1;
    const flush = (count: number) => {
      const found = exports.detect(list.byteOffset, count, allowed.byteOffset, hits.byteOffset, masks.byteOffset);
      for (let hit = 0; hit < found; hit++) {
        const fault = this.faultOf[hits[hit]];
        if (this.oneTargetEach) {
          visit(fault, masks, hit * words);
          continue;
        }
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
