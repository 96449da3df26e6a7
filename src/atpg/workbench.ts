import type { Bits } from '../design/patterns.js';
import type { Network } from '../logic/network.js';
import { Simulator } from '../logic/simulator.js';
import { Random } from '../support/random.js';
import type { Effort } from './effort.js';
import { type FillMode, fillStimulus } from './fill.js';
import { Prover } from './prover.js';
import { PatternSearch } from './search.js';

/** Stands between the search and the tester when not every stimulus can be applied, as behind a decompressor. */
export interface StimulusEncoder {
  /** Starts a pattern. */
  begin(): void;
  /** Takes further care bits, each `2 * input + value`, if all of them fit; otherwise changes nothing. */
  add(bits: Int32Array): boolean;
  /** A full stimulus that can be applied and has every care bit taken since `begin`. */
  finish(random: Random): Bits;
  /** Without this, patterns are built on one thread. */
  sharing?: EncoderSharing;
}

export interface EncoderSharing {
  /** A file in `dist` that calls `serveGeneration`, and the plain data from which it makes an equal encoder. */
  worker: string;
  recipe(): unknown;
  /** What the encoder knows of a stimulus that it made, for an equal encoder to `remember`. */
  noteOn(stimulus: Bits): unknown;
  remember(stimulus: Bits, note: unknown): void;
}

/** A finished, fully specified pattern, as it passes between threads. */
export interface Finished {
  stimulus: Bits;
  note?: unknown;
}

/** What a workbench is made from. Plain data, so that each thread can make its own. */
export interface Setup {
  network: Network;
  /** The network that simulation uses. It differs if a tester sees less than the search does. */
  simulated: Network;
  preferred?: Bits;
  fill: FillMode;
  effort: Effort;
  /** How many patterns should detect each fault. */
  detections: number;
}

/** One thread's tools. */
export class Workbench {
  readonly network: Network;
  readonly effort: Effort;
  readonly search: PatternSearch;
  readonly prover: Prover;
  random = new Random(1);
  private readonly simulators = new Map<number, { simulator: Simulator; holds?: object }>();

  constructor(
    readonly setup: Setup,
    readonly encoder?: StimulusEncoder,
    readonly heartbeat: () => void = () => {},
  ) {
    this.network = setup.network;
    this.effort = setup.effort;
    this.search = new PatternSearch(setup.network, setup.preferred);
    this.prover = new Prover(this.search, heartbeat);
    if (encoder) this.search.careBitGate = (bits) => encoder.add(bits);
  }

  /** Whether open inputs are filled at random, so that a pattern's old bits serve as well as new ones. */
  get randomFill(): boolean {
    return this.setup.fill === 'random' && !this.encoder;
  }

  /** The work that one pattern may lose on faults that do not fit. It grows with the circuit, as a pattern's room does. */
  get wasteAllowed(): number {
    const FLOOR_NODES = 2000;
    return this.effort.wastePerNode * (this.network.kinds.length + FLOOR_NODES);
  }

  /** Makes what follows the same on any thread, whatever that did before. */
  reseed(seed: number, part: number): void {
    this.random = new Random(seed + Math.imul(part, 0x632be5ab));
    this.search.reseed(this.random.word());
  }

  /** Starts a pattern in `search`. */
  begin(): void {
    this.search.begin();
    this.encoder?.begin();
  }

  finish(): Finished {
    const { encoder, random, setup } = this;
    if (!encoder) return { stimulus: fillStimulus(this.search.stimulus(), setup.fill, random, setup.preferred) };
    const stimulus = encoder.finish(random);
    return { stimulus, note: encoder.sharing?.noteOn(stimulus) };
  }

  /** Takes in a pattern that any thread finished. */
  receive({ stimulus, note }: Finished): Bits {
    this.encoder?.sharing?.remember(stimulus, note);
    return stimulus;
  }

  /** A simulator that has these stimuli loaded. The array must not change afterwards. */
  simulating(stimuli: readonly Bits[]): Simulator {
    return this.loaded(stimuli, stimuli.length, (empty) => empty.load(stimuli));
  }

  /** A simulator for this many patterns. It is loaded unless it was last loaded with the same `contents`. */
  loaded(contents: object, patterns: number, load: (simulator: Simulator) => void): Simulator {
    const width = patterns <= 128 ? 128 : 512;
    const entry = this.simulators.get(width) ?? { simulator: new Simulator(this.setup.simulated, { width }) };
    if (entry.holds !== contents) load(entry.simulator);
    this.simulators.set(width, { simulator: entry.simulator, holds: contents });
    return entry.simulator;
  }
}
