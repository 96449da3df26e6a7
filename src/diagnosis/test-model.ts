import { isFlop } from '../netlist/netlist.js';
import { type PatternSet, PULSE, X } from '../netlist/patterns.js';
import { type Circuit, CircuitBuilder, type Literal } from '../sim/circuit.js';
import { type CompactedCell, compactorSlices } from '../sim/compactor.js';
import type { TestAccess } from '../sim/test-access.js';
import { lowerTestCycle } from '../sim/test-cycle.js';
import { UserError } from '../support/errors.js';
import { addLane, bitCount, firstLanes, type Lanes } from './lanes.js';
import { emptyPlanes, evaluateAll, type Planes } from './planes.js';

const MOST_BYTES = 2 ** 32;

/**
 * A pattern set applied to a good die. One tester cycle is lowered once, and each cycle of each pattern is a *lane*
 * of it, whose state comes from the load or from the lane before. The tester compares *points*: the outputs, then
 * the scan cells, then what leaves the compactor on each channel in each shift cycle.
 */
export class TestModel {
  readonly circuit: Circuit;
  /** The node of each pin and port, as a literal, or -1. */
  readonly sites: Int32Array;
  /** The state of each flip-flop before and after a cycle; scan cells come first. */
  readonly state: Literal[];
  readonly next: Literal[];
  readonly outputs: Literal[];
  /** Pattern `p` has the lanes from `firstLane[p]` up to `firstLane[p + 1]`. */
  readonly firstLane = [0];
  readonly patternOf: number[] = [];
  readonly words: number;
  readonly used: Lanes;
  /** Lanes whose state is loaded, lanes that an unload follows, and those of either that are compressed. */
  readonly loads: Lanes;
  readonly unloads: Lanes;
  readonly compactedLoads: Lanes;
  readonly compacted: Lanes;
  /** Whether any lane takes its state from the one before. */
  readonly sequential: boolean;
  readonly firstCellPoint: number;
  readonly firstSlicePoint: number;
  readonly pointCount: number;
  /** The cells that add up to each compactor point, and each channel's first point among those. */
  readonly slices: CompactedCell[][];
  readonly firstSlice = [0];
  /** For each piece, the lanes in which the compactor's mask lets it through. */
  readonly unmasked: Lanes[];
  /** By word: the good values, and for each point the lanes in which it is compared. */
  readonly good: Planes[] = [];
  readonly compared: Int32Array[] = [];
  /** Expected values that simulation contradicts. */
  contradictions = 0;
  private readonly inputs: Literal[];

  /** `set` is bound to `access`. */
  constructor(
    readonly access: TestAccess,
    readonly set: PatternSet,
  ) {
    const { netlist } = access;
    set.patterns.forEach(({ cycles }, pattern) => {
      this.firstLane.push(this.firstLane[pattern] + cycles.length);
      for (const _ of cycles) this.patternOf.push(pattern);
    });
    if (this.patternOf.length === 0) throw new UserError('the patterns hold no test cycle');
    this.words = Math.ceil(this.patternOf.length / 32);
    this.used = firstLanes(this.patternOf.length, this.words);
    const compression = access.assumeScan ? undefined : netlist.test?.compression;
    const channels = compression ? compactorSlices(compression) : [];
    for (const [channel, { length }] of channels.entries()) this.firstSlice.push(this.firstSlice[channel] + length);
    this.slices = channels.flat();
    this.unmasked = (compression?.pieces.flat() ?? []).map(() => new Int32Array(this.words));
    [this.loads, this.unloads, this.compactedLoads, this.compacted] = [0, 1, 2, 3].map(
      () => new Int32Array(this.words),
    );
    const stateless = access.cells.length === 0 && !netlist.instances.some(isFlop);
    set.patterns.forEach(({ cycles, streams }, pattern) => {
      const [first, last] = [this.firstLane[pattern], this.firstLane[pattern + 1] - 1];
      // Without scan nothing is shifted between patterns, so the state carries over.
      if (cycles.length === 0 || (access.cells.length === 0 && !stateless)) return;
      addLane(this.loads, first);
      addLane(this.unloads, last);
      if (!streams || !compression) return;
      addLane(this.compactedLoads, first);
      addLane(this.compacted, last);
      this.unmasked.forEach((lanes, piece) => {
        if ((streams.onlyPiece ?? piece) === piece) addLane(lanes, last);
      });
    });
    addLane(this.loads, 0);
    this.sequential = this.loads.some((lanes, word) => lanes !== this.used[word]);
    this.firstCellPoint = access.outputs.length;
    this.firstSlicePoint = this.firstCellPoint + access.cells.length;
    this.pointCount = this.firstSlicePoint + this.slices.length;

    const builder = new CircuitBuilder();
    const lowered = this.lower(builder);
    ({ inputs: this.inputs, state: this.state, next: this.next, outputs: this.outputs, sites: this.sites } = lowered);
    this.circuit = builder.build();
    const fitting = Math.floor(MOST_BYTES / (8 * this.circuit.kinds.length));
    if (this.words > fitting) {
      throw new UserError(`${this.patternOf.length} cycles of ${netlist.name} do not fit in memory`, {
        hint: `Set limit to the number of patterns that hold the first ${32 * fitting} cycles.`,
      });
    }
    for (let word = 0; word < this.words; word++) this.simulate(word);
  }

  /** Evaluates a word whose inputs and loaded state are set, handing the state from lane to lane. */
  settle(planes: Planes, word: number, before: Planes | undefined): void {
    const loads = this.loads[word] | ~this.used[word];
    for (let changed = true; changed; ) {
      evaluateAll(this.circuit, planes);
      changed = false;
      for (let flop = 0; flop < this.state.length && loads !== -1; flop++) {
        for (let side = 0; side < 2; side++) {
          const [state, next] = [this.state[flop] ^ side, this.next[flop] ^ side];
          const value = (planes[state] & loads) | (((planes[next] << 1) | ((before?.[next] ?? 0) >>> 31)) & ~loads);
          changed ||= value !== planes[state];
          planes[state] = value;
        }
      }
    }
  }

  /** The lanes in which a literal is true on a good die. */
  truth(literal: Literal): Lanes {
    const lanes = new Int32Array(this.words);
    for (let word = 0; word < this.words; word++) lanes[word] = this.good[word][literal] & this.used[word];
    return lanes;
  }

  /** The literal of an output or a scan cell. */
  literalAt(point: number): Literal {
    return point < this.firstCellPoint ? this.outputs[point] : this.next[point - this.firstCellPoint];
  }

  /** The output channel and shift cycle of a compactor point. */
  sliceAt(point: number): { channel: number; shift: number } {
    const slice = point - this.firstSlicePoint;
    const channel = this.firstSlice.findLastIndex((first) => first <= slice);
    return { channel, shift: slice - this.firstSlice[channel] };
  }

  private lower(builder: CircuitBuilder) {
    const { access, set } = this;
    const { instances } = access.netlist;
    const always = (port: number, value: number) => {
      const place = access.inputs.indexOf(port);
      return set.patterns.every(({ cycles }) => cycles.every(({ inputs }) => inputs[place] === value));
    };
    const capture = new Map([...access.capture].filter(([port, value]) => always(port, value)));
    const scanned = new Set(access.cells);
    const others = this.sequential
      ? [...instances.keys()].filter((at) => isFlop(instances[at]) && !scanned.has(at))
      : [];
    const cells = [...access.cells, ...others];
    const inputs = access.inputs.map((port) => {
      const held = access.clocks.has(port) ? undefined : capture.get(port);
      return held === undefined ? builder.input() : builder.held(held);
    });
    const state = cells.map(() => builder.input());
    const { frame, outputs, next } = lowerTestCycle(
      builder,
      { ...access, cells, capture },
      { inputs, state, faultSites: true },
    );
    // Each gets a node of its own, so that a node stands for one point at most.
    const [seen, stored] = [outputs, next].map((literals) => literals.map((literal) => builder.line(literal)));
    for (const literal of [...seen, ...stored]) builder.output(literal);
    for (let net = 0; net < access.wiring.driver.length; net++) if (access.wiring.driver[net] >= 0) frame.net(net);
    return { inputs, state, outputs: seen, next: stored, sites: frame.sites };
  }

  private simulate(word: number): void {
    const { access, set, firstCellPoint, firstSlicePoint } = this;
    const planes = emptyPlanes(this.circuit);
    const rests = access.inputs.map((port) => access.clocks.get(port));
    // For each point, the lanes that expect 1 and those that expect 0.
    const expected = new Int32Array(2 * this.pointCount);
    for (let lane = 32 * word; lane < Math.min(32 * word + 32, this.patternOf.length); lane++) {
      const pattern = this.patternOf[lane];
      const { load, cycles, unload, streams } = set.patterns[pattern];
      const cycle = lane - this.firstLane[pattern];
      const put = (into: Int32Array, literal: number, value: number) => {
        if (value < X) into[literal ^ value ^ 1] |= 1 << lane;
      };
      cycles[cycle].inputs.forEach((value, place) => {
        const rest = rests[place];
        put(planes, this.inputs[place], rest === undefined ? value : value === PULSE ? 1 : value === rest ? 0 : X);
      });
      for (let cell = 0; cycle === 0 && cell < load.length; cell++) put(planes, this.state[cell], load[cell]);
      for (const [point, value] of cycles[cycle].outputs.entries()) put(expected, 2 * point, value);
      if (cycle < cycles.length - 1) continue;
      if ((this.compacted[word] >>> lane) & 1) {
        for (let point = firstSlicePoint; point < this.pointCount; point++) {
          const { channel, shift } = this.sliceAt(point);
          put(expected, 2 * point, streams?.outputs[channel][shift] ?? X);
        }
      } else for (let cell = 0; cell < unload.length; cell++) put(expected, 2 * (firstCellPoint + cell), unload[cell]);
    }
    this.settle(planes, word, this.good[word - 1]);
    // A file of stimuli alone is taken to compare everything.
    const expectsNothing = set.patterns.every(
      ({ cycles, unload, streams }) =>
        !streams &&
        unload.every((bit) => bit === X) &&
        cycles.every(({ outputs }) => outputs.every((bit) => bit === X)),
    );
    const compared = new Int32Array(this.pointCount).map((_, point) => {
      const [one, zero] = [expected[2 * point], expected[2 * point + 1]];
      if (point >= firstSlicePoint) return one | zero;
      const literal = this.literalAt(point);
      this.contradictions += bitCount((one & planes[literal ^ 1]) | (zero & planes[literal]));
      const wanted = !expectsNothing ? one | zero : point < firstCellPoint ? this.used[word] : this.unloads[word];
      return wanted & (planes[literal] | planes[literal ^ 1]);
    });
    this.good.push(planes);
    this.compared.push(compared);
  }
}
