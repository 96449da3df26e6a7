import { type Bits, X } from '../design/patterns.js';
import type { Literal } from '../logic/circuit.js';
import type { Network } from '../logic/network.js';
import { faultCount } from '../logic/targets.js';
import { startKernel } from '../support/wasm.js';

const OUTCOMES = ['added', 'blocked', 'impossible', 'undecided'] as const;

/** `impossible` is proven, given the faults already in the pattern; `blocked` is the same at first sight. */
export type Outcome = (typeof OUTCOMES)[number];

/** Decides whether a pattern can take further care bits, each `2 * input + value`, and if so records them. */
export type CareBitGate = (bits: Int32Array) => boolean;

/** The SAT solver's part of `assembly/search.ts`; `assembly/miter.ts` describes it. */
export interface FormulaExports {
  encode(target: number, coneGates: number, faninGates: number, seed: number): number;
  exclude(inAnyInput: boolean): void;
  solveFormula(conflicts: number): number;
  writeSolution(): void;
}

/** Of `assembly/search.ts`. */
interface Exports extends FormulaExports {
  reseed(seed: number): void;
  begin(): void;
  add(fault: number, conflictLimit: number, followGuide: boolean, gated: boolean): number;
  setGuide(copy: boolean): void;
  fix(): void;
  writeStimulus(): void;
  stimulusAddress(): number;
  necessaryValues(target: number): number;
  listAddress(): number;
  faultDifficulty(): number;
  isTied(literal: Literal): number;
  isControllable(literal: Literal): number;
  work(): number;
  lastWork(): number;
}

/**
 * Builds one pattern at a time, fault by fault. Each added fault leaves *requirements*: values of good nodes that
 * guarantee its detection. Only those are fixed, not the inputs that happen to meet them, so a later fault may flip
 * inputs as long as the search repairs whatever requirement that breaks.
 */
export class PatternSearch {
  /** With a gate, inputs never change once set, and the gate must accept each fault's new care bits. */
  careBitGate?: CareBitGate;
  private readonly memory: WebAssembly.Memory;
  private readonly kernel: Exports;

  constructor(
    readonly network: Network,
    preferred: Bits = new Uint8Array(),
  ) {
    const wanted = new Uint8Array(network.inputs.length).fill(X);
    wanted.set(preferred.subarray(0, wanted.length));
    // In the order in which `assembly/network.ts` asks for them.
    const arrays = [
      ...[network.kinds, network.operands, network.inputs],
      ...[network.fanoutStart, network.liveEnd, network.fanouts, network.observed],
      ...[network.parent, network.parentSide, network.stem],
      ...[network.targetStart, network.targetNode, network.targetSide, network.conditionStart, network.conditions],
      wanted,
    ];
    const host = {
      NODES: network.kinds.length,
      EDGES: network.fanins.length,
      INPUTS: network.inputs.length,
      FAULTS: faultCount(network),
      TARGETS: network.targetNode.length,
      CONDITIONS: network.conditions.length,
      acceptsCareBits: (bits: number, count: number) =>
        this.careBitGate?.(new Int32Array(this.memory.buffer, bits >>> 0, count)),
    };
    ({ exports: this.kernel, memory: this.memory } = startKernel<Exports>('search', arrays, host));
  }

  /** A count of elementary steps, for budgets that do not depend on the machine. */
  get work(): number {
    return this.kernel.work();
  }

  /** The work of the last `add`. */
  get lastWork(): number {
    return this.kernel.lastWork();
  }

  /** The SAT solver, which shares the network with the search and leaves its pattern alone. */
  get formula(): FormulaExports {
    return this.kernel;
  }

  /** From here on, the search's choices depend on this seed and not on what it did before. */
  reseed(seed: number): void {
    this.kernel.reseed(seed);
  }

  /** Starts a pattern with every input open. */
  begin(): void {
    this.kernel.begin();
  }

  /** Makes the pattern detect one more fault, or leaves it as it was. */
  add(fault: number, conflictLimit: number): Outcome {
    return OUTCOMES[this.kernel.add(fault, conflictLimit, false, this.careBitGate !== undefined)];
  }

  /** Sets the pattern that `adopt` follows. With `copy`, the new pattern starts out as that one. */
  setGuide(stimulus: Bits, copy = false): void {
    this.exchanged().set(stimulus);
    this.kernel.setGuide(copy);
  }

  /** Adds a fault in the way that the guide detects it. Call it before any `add` to the same pattern. */
  adopt(fault: number): boolean {
    return OUTCOMES[this.kernel.add(fault, 0, true, this.careBitGate !== undefined)] === 'added';
  }

  /** Fixes the specified inputs of an empty pattern. */
  fix(stimulus: Bits): 'added' {
    this.exchanged().set(stimulus);
    this.kernel.fix();
    return 'added';
  }

  /** The pattern so far, with `X` at its open inputs. */
  stimulus(): Bits {
    this.kernel.writeStimulus();
    return this.exchanged().slice();
  }

  /** Good values that every test for a target has, found by implication alone. Call it on an empty pattern. */
  necessaryValues(target: number): Int32Array {
    const count = this.kernel.necessaryValues(target);
    return new Int32Array(this.memory.buffer, this.kernel.listAddress() >>> 0, count).slice();
  }

  /** The SCOAP estimate of how hard each fault is to excite and observe. */
  faultDifficulty(): Float32Array {
    const address = this.kernel.faultDifficulty() >>> 0;
    return new Float32Array(this.memory.buffer, address, faultCount(this.network)).slice();
  }

  /** Whether constants alone make a literal true. */
  isTied(literal: Literal): boolean {
    return this.kernel.isTied(literal) !== 0;
  }

  /** False if only an unknown source, or none, could make a literal true. */
  isControllable(literal: Literal): boolean {
    return this.kernel.isControllable(literal) !== 0;
  }

  /** Where a stimulus goes to the kernel or comes from it. Do not keep it: views do not outlive a growth of the memory. */
  exchanged(): Bits {
    return new Uint8Array(this.memory.buffer, this.kernel.stimulusAddress() >>> 0, this.network.inputs.length);
  }
}
