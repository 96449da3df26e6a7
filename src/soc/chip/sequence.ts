import { type Cycle, chainTestBit, type PatternSet, PULSE, X } from '../../netlist/patterns.js';
import { bitsFor } from '../../netlist/words.js';
import { emptyPatternSet, testAccess } from '../../sim/test-access.js';
import { UserError } from '../../support/errors.js';
import type { Schedule, ScheduledTest } from '../soc.js';
import { type Beat, flushBeats, testBeats } from './beats.js';
import type { EmbeddedCore } from './core.js';
import { type ChipPlan, INSTRUCTIONS, instructionBits, type Route, routesOf, type Session } from './plan.js';
import type { Point, Top } from './top.js';

type Values = Iterable<readonly [pin: string, value: number]>;

/** Writes the chip's test, cycle by cycle. */
export class ChipSequence {
  readonly cycles: Cycle[] = [];
  /** The schedule's tests in tester cycles, cut wherever the chip stops for an instruction. */
  readonly timeline: ScheduledTest[] = [];
  /** Capture cycles that a stop or a slowed clock parts from their launch. */
  delayedCaptures = 0;
  private readonly set: PatternSet;
  private readonly places: Record<'inputs' | 'outputs', Map<string, number>>;
  private instructions: number[] = [];

  constructor(
    private readonly plan: ChipPlan,
    private readonly top: Top,
  ) {
    this.set = emptyPatternSet(testAccess(top.netlist), 'chip');
    const placesOf = (names: string[]) => new Map(names.map((name, place) => [name, place]));
    this.places = { inputs: placesOf(this.set.inputs), outputs: placesOf(this.set.outputs) };
  }

  /** One pattern, so that a failure's cycle is the tester's. */
  patterns(): PatternSet {
    return { ...this.set, patterns: [{ load: new Uint8Array(0), cycles: this.cycles, unload: new Uint8Array(0) }] };
  }

  /** Resets the wrappers, and shifts through their bypass registers. */
  reset(): void {
    this.apply([
      ['wrck', PULSE],
      ['wrstn', 0],
    ]);
    const delay = this.plan.cores.length;
    const bits = Array.from({ length: delay + 4 }, (_, cycle) => chainTestBit(cycle));
    this.shift(bits, [...new Array(delay).fill(X), ...bits]);
  }

  /** Gives each driver a number of its own and sends it true and inverted, which shows every open and short. */
  testInterconnect(): void {
    const { boundaryCells } = this.top;
    const links = this.top.links.filter(({ from, to }) => from !== undefined && to !== undefined);
    const codes = new Map([...new Set(links.map(({ from }) => from))].map((from, index) => [from, index + 1]));
    this.instruct(() => INSTRUCTIONS.WS_EXTEST);
    const stream = (values: Map<Point | undefined, number>, otherwise: number) =>
      Array.from({ length: boundaryCells }, (_, cycle) => values.get(boundaryCells - 1 - cycle) ?? otherwise);
    const onPins = (values: Map<Point | undefined, number>) =>
      [...values].filter((entry): entry is [string, number] => typeof entry[0] === 'string');
    let seen = new Map<Point | undefined, number>();
    for (let vector = 0; vector < 2 * bitsFor(codes.size + 1); vector++) {
      const sent = new Map([...codes].map(([from, code]) => [from, ((code >> (vector >> 1)) ^ vector) & 1]));
      this.shift(stream(sent, 0), stream(seen, X));
      seen = new Map(links.map(({ from, to }) => [to, sent.get(from) ?? X]));
      this.apply([['wrck', PULSE], ['capture_wr', 1], ...onPins(sent)], onPins(seen));
    }
    this.shift(stream(new Map(), 0), stream(seen, X));
  }

  /** Follows the schedule. All tests wait while instructions load, and while a new wrapper has its chain test. */
  testCores({ testCycles }: Schedule): void {
    const { sessions } = this.plan;
    const beats = new Map(sessions.map(({ wrapper }) => [wrapper, testBeats(wrapper)]));
    const states = sessions.map((session) => ({
      session,
      ...session.tests.reduce((a, b) => (b.cycles > a.cycles ? b : a)),
      done: 0,
      route: session.routes[0],
      last: -1,
      parts: new Map<ScheduledTest, ScheduledTest>(),
    }));
    let loaded: Route[] = [];
    for (let now = 0; now < testCycles; now++) {
      const running = states.filter(({ start, end }) => start <= now && now < end);
      const due = running.flatMap((state) => {
        const isDue = state.done < state.cycles && now - state.start >= Math.ceil(state.done / state.speed);
        const beat = isDue ? beats.get(state.session.wrapper)?.next().value : undefined;
        if (beat) state.route = state.session.routes[beat.configuration];
        return isDue ? [{ state, beat: beat as Beat | undefined }] : [];
      });
      if (running.some(({ route }) => !loaded.includes(route))) {
        loaded = running.map(({ route }) => route);
        this.select(loaded);
        this.flush(running.filter(({ start, offset }) => start === now && offset === 0).map(({ session }) => session));
      }
      const cycle = this.cycles.length;
      for (const { state, beat } of due) {
        if (beat?.atSpeed && state.last !== cycle - 1) this.delayedCaptures++;
        for (const test of state.session.tests.filter(({ cycles }) => state.done < cycles)) {
          let part = state.parts.get(test);
          if (part?.end !== cycle) {
            part = { ...test, start: cycle, end: cycle, offset: test.offset + state.done, cycles: 0, speed: 1 };
            state.parts.set(test, part);
            this.timeline.push(part);
          }
          part.end++;
          part.cycles++;
        }
        state.done++;
        state.last = cycle;
      }
      this.play(due.flatMap(({ state, beat }) => (beat ? [{ route: state.route, beat }] : [])));
    }
    for (const [{ configurations }, rest] of beats) {
      if (rest.next().done) continue;
      throw new UserError(`the patterns of core ${configurations[0].cores[0].name} take longer than was scheduled`, {
        hint: 'Give `schedule` and `integrate` the same patterns.',
      });
    }
  }

  private select(routes: readonly Route[]): void {
    this.instruct((core) => {
      const index = routesOf(this.plan, core).findIndex((route) => routes.includes(route));
      return index < 0 ? INSTRUCTIONS.WS_SAFE : INSTRUCTIONS.WP_INTEST + index;
    });
  }

  private flush(sessions: readonly Session[]): void {
    const tests = sessions.map(({ wrapper, routes }) => ({ route: routes[0], beats: [...flushBeats(wrapper)] }));
    for (let cycle = 0; tests.some(({ beats }) => cycle < beats.length); cycle++)
      this.play(tests.flatMap(({ route, beats }) => (beats[cycle] ? [{ route, beat: beats[cycle] }] : [])));
  }

  private play(playing: readonly { route: Route; beat: Beat }[]): void {
    this.apply(
      playing.flatMap(({ route: { wires, pins, wrapper }, beat }) => [
        ...beat.data.map((value, lane) => [`tam_in[${wires[lane]}]`, value] as const),
        ...wrapper.controls.map(
          ({ clock }, index) =>
            [`${clock ? 'tam_clock' : 'tam_control'}[${pins[index]}]`, beat.controls[index]] as const,
        ),
      ]),
      playing.flatMap(({ route, beat }) =>
        beat.expected.map((value, lane) => [`tam_out[${route.wires[lane]}]`, value] as const),
      ),
    );
  }

  /** Loads every instruction register, and checks what they held. */
  private instruct(codeOf: (core: EmbeddedCore) => number): void {
    const bits = this.plan.cores.toReversed().flatMap((core) => {
      const code = codeOf(core);
      return Array.from({ length: instructionBits(this.plan, core) }, (_, bit) => (code >> bit) & 1);
    });
    this.shift(bits, this.instructions, 1);
    this.apply([
      ['wrck', PULSE],
      ['select_wir', 1],
      ['update_wr', 1],
    ]);
    this.instructions = bits;
  }

  private shift(bits: readonly number[], expected: readonly number[], selectWir = 0): void {
    for (const [cycle, bit] of bits.entries())
      this.apply(
        [
          ['wrck', PULSE],
          ['select_wir', selectWir],
          ['shift_wr', 1],
          ['wsi', bit],
        ],
        [['wso', expected[cycle] ?? X]],
      );
  }

  private apply(forced: Values, expected: Values = []): void {
    const { places } = this;
    const inputs = new Uint8Array(places.inputs.size);
    const outputs = new Uint8Array(places.outputs.size).fill(X);
    for (const [pin, value] of [['wrstn', 1] as const, ...forced]) inputs[places.inputs.get(pin) as number] = value;
    for (const [pin, value] of expected) outputs[places.outputs.get(pin) as number] = value;
    this.cycles.push({ inputs, outputs });
  }
}
