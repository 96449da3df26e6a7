import type { Mapper } from '../../netlist/mapper.js';
import { HIGH, LOW, type Net } from '../../netlist/netlist.js';
import { equalsConstant, register } from '../../netlist/words.js';
import { hasChannels } from './beats.js';
import { driveOf, type EmbeddedCore } from './core.js';
import { CAPTURE, CELL_CLOCK, type ChipPlan, INSTRUCTIONS, instructionBits, type Route, routesOf } from './plan.js';

/** The chip's test inputs: the serial control of IEEE 1500, and the parallel port. */
export interface TestPins {
  wrck: Net;
  wrstn: Net;
  selectWir: Net;
  shiftWr: Net;
  captureWr: Net;
  updateWr: Net;
  tam: Net[];
  clocks: Net[];
  levels: Net[];
}

/** What a route feeds to each of a core's cells and chains. */
export type Feeds = Record<'inputs' | 'scan' | 'outputs', Map<number, Map<Route, Net>>>;

/** One core's IEEE 1500 wrapper. Its outputs exist from the start, so that wrappers can be wired to each other. */
export class WrapperLogic {
  /** The content of each boundary cell, by the place of its pin. */
  readonly cells: Record<'inputs' | 'outputs', Map<number, Net>>;
  /** Each chain's scan-out, with any inversion undone. */
  readonly chainEnds: Net[];
  /** Each output as the rest of the chip sees it. */
  readonly outputs: Net[];
  readonly selected: Map<Route, Net>;
  readonly feeds: Feeds = { inputs: new Map(), scan: new Map(), outputs: new Map() };
  readonly wso: Net;
  private readonly isolated: Net;
  private readonly extest: Net;
  private readonly prefix: string;

  /** `netOf` gives the chip's net on one of the core's ports. */
  constructor(
    private readonly logic: Mapper,
    plan: ChipPlan,
    readonly core: EmbeddedCore,
    private readonly netOf: (port: number) => Net,
    private readonly pins: TestPins,
    private readonly wsi: Net,
  ) {
    const { set, access, scanOuts } = core.program;
    const { wrck: clock, selectWir, shiftWr } = pins;
    this.prefix = logic.prefix = `${core.name}_wrapper/logic`;
    const name = (part: string) => `${core.name}_wrapper/${part}`;

    const shiftsWir = logic.and([selectWir, shiftWr]);
    const wir = register(logic, name('wir'), instructionBits(plan, core), { clock }, (now) =>
      now.map((net, bit) => logic.mux(shiftsWir, net, now[bit + 1] ?? wsi)),
    );
    // The instruction is decoded before it is updated, so that no glitch reaches a clock or a reset.
    const routes = routesOf(plan, core);
    const codes = [INSTRUCTIONS.WS_EXTEST, ...routes.map((_, index) => INSTRUCTIONS.WP_INTEST + index)];
    const decoded = [logic.or(wir), ...codes.map((code) => equalsConstant(logic, wir, code))];
    const updates = logic.and([selectWir, pins.updateWr]);
    const clocking = { clock, inverted: true, clear: logic.not(pins.wrstn) };
    const modes = register(logic, name('mode'), decoded.length, clocking, (now) =>
      now.map((net, bit) => logic.mux(updates, net, decoded[bit])),
    );
    [this.isolated, this.extest] = modes;
    this.selected = new Map(routes.map((route, index) => [route, modes[index + 2]]));

    const cellsOn = (side: 'inputs' | 'outputs') =>
      new Map(core[side].map((place) => [place, logic.wire(name(`cell_${set[side][place]}_q`))]));
    this.cells = { inputs: cellsOn('inputs'), outputs: cellsOn('outputs') };
    const driven = access.outputs.map(netOf);
    this.chainEnds = scanOuts.map((place, chain) =>
      core.chains[chain].inverts ? logic.not(driven[place]) : driven[place],
    );
    this.outputs = driven.map((net, place) => logic.mux(this.isolated, net, this.cells.outputs.get(place) ?? net));

    const [wby] = register(logic, name('wby'), 1, { clock }, ([now]) => [logic.mux(this.serial(shiftWr), now, wsi)]);
    const lastCell = [...this.cells.inputs.values(), ...this.cells.outputs.values()].at(-1) ?? wsi;
    this.wso = logic.mux(selectWir, logic.mux(this.extest, wby, lastCell), wir[0]);
  }

  /** Builds the cells and drives the core, once `feeds` is complete. `functional` has each input's normal source. */
  finish(functional: readonly Net[]): void {
    const { logic, core, extest, pins } = this;
    const { set, access, scanIns } = core.program;
    logic.prefix = this.prefix;
    const capture = this.control(() => CAPTURE);
    const clock = logic.or([this.control(() => CELL_CLOCK), logic.and([extest, pins.wrck])]);
    const shifts = logic.mux(extest, logic.not(capture), this.serial(pins.shiftWr));
    const samples = { inputs: logic.and([extest, this.serial(pins.captureWr)]), outputs: capture };
    let previous = this.wsi;
    for (const side of ['inputs', 'outputs'] as const) {
      for (const [place, output] of this.cells[side]) {
        const seen = side === 'inputs' ? functional[place] : this.netOf(access.outputs[place]);
        const shifted = logic.mux(extest, this.fed(side, place) ?? previous, previous);
        const data = logic.mux(shifts, logic.mux(samples[side], output, seen), shifted);
        logic.flop({ name: `${core.name}_wrapper/cell_${set[side][place]}`, clock, data, output });
        previous = output;
      }
    }

    const constant = (value?: number) => (value ? HIGH : LOW);
    const keepsState = core.chains.length === 0 && core.clocks.length > 0;
    for (const [place, port] of access.inputs.entries()) {
      const chain = scanIns.indexOf(place);
      let shifting = constant(core.rest[place]);
      if (chain >= 0) shifting = this.fed('scan', chain) ?? LOW;
      // A lock-up latch, as the chain may start on another clock or edge.
      if (chain >= 0 && !hasChannels(core)) shifting = logic.latch({ clock, data: shifting, inverted: true }).q;
      const drive = driveOf(core, place);
      let tested = shifting;
      if (drive === 'pin') {
        const own = ({ wrapper }: Route) =>
          wrapper.controls.findIndex(({ input }) => input?.core === core && input.index === place);
        tested = logic.xor([shifting, this.control(own)]);
      } else if (drive === 'cell') {
        const cell = this.cells.inputs.get(place) as Net;
        tested = core.chains.length > 0 ? logic.mux(capture, shifting, cell) : cell;
      } else if (drive === 'held') tested = logic.mux(capture, shifting, constant(access.capture.get(port)));
      // Without scan the state must outlive each shift, so the core may not see it.
      if (keepsState && drive !== 'held' && !core.clocks.includes(place))
        tested = logic.latch({ clock: capture, data: tested }).q;
      logic.drive(this.netOf(port), logic.mux(this.isolated, functional[place], tested));
    }
  }

  private serial(signal: Net): Net {
    return this.logic.and([signal, this.logic.not(this.pins.selectWir)]);
  }

  /** The chip pin that the selected route has for a control; 0 without a route. */
  private control(indexIn: (route: Route) => number): Net {
    const sources = [...this.selected.keys()].map((route): [Route, Net] => {
      const index = indexIn(route);
      return [route, (route.wrapper.controls[index].clock ? this.pins.clocks : this.pins.levels)[route.pins[index]]];
    });
    return this.choose(sources);
  }

  private fed(kind: keyof Feeds, index: number): Net | undefined {
    const sources = this.feeds[kind].get(index) ?? new Map<Route, Net>();
    const distinct = [...new Set(sources.values())];
    return distinct.length > 1 ? this.choose(sources) : distinct[0];
  }

  private choose(sources: Iterable<[Route, Net]>): Net {
    const { logic } = this;
    const modes = new Map<Net, Net[]>();
    for (const [route, net] of sources) modes.set(net, [...(modes.get(net) ?? []), this.selected.get(route) as Net]);
    return logic.or([...modes].map(([net, selects]) => logic.and([net, logic.or(selects)])));
  }
}
