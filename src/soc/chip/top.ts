import { NetlistEditor } from '../../netlist/editor.js';
import { Mapper } from '../../netlist/mapper.js';
import { type Cell, emptyNetlist, HIGH, LOW, type Net, type Netlist, type Port } from '../../netlist/netlist.js';
import { UserError } from '../../support/errors.js';
import { suggest } from '../../support/suggest.js';
import type { Soc, Terminal } from '../soc.js';
import { TEST_PIN } from '../sources.js';
import { hasChannels } from './beats.js';
import type { EmbeddedCore } from './core.js';
import type { ChipPlan } from './plan.js';
import { type TestPins, WrapperLogic } from './wrapper-logic.js';

/** A chip pin by name, or a boundary cell by its distance from `wsi` under WS_EXTEST. */
export type Point = string | number;

/** One bit of the interconnect. An end without a point has no wrapper cell. */
export interface Link {
  from?: Point;
  to?: Point;
}

export interface Top {
  netlist: Netlist;
  links: Link[];
  boundaryCells: number;
}

interface Source {
  net: Net;
  point?: Point;
}

export type Wiring = Pick<Soc, 'ports' | 'interconnect'>;

/** Builds the chip: the cores, their wrappers, the TAM and the interconnect. */
export function buildTop(name: string, plan: ChipPlan, wiring: Wiring): Top {
  const editor = new NetlistEditor(emptyNetlist(name, commonLibrary(plan.cores)));
  const supplies = new Map<string, Net>();
  const placed = plan.cores.map((core) => placeCore(editor, core, supplies));
  const logic = new Mapper(editor);
  const ports = new ChipPorts(editor);
  const bus = (label: string, width: number) =>
    highestFirst(bitNames(label, width, true), (bit) => ports.input(bit, label));
  const [wrck, wrstn, selectWir, shiftWr, captureWr, updateWr, wsi] = SERIAL_PINS.map((pin) => ports.input(pin));
  const pins: TestPins = {
    ...{ wrck, wrstn, selectWir, shiftWr, captureWr, updateWr },
    tam: bus('tam_in', plan.tamWidth),
    clocks: bus('tam_clock', plan.clockPins),
    levels: bus('tam_control', plan.levelPins),
  };
  const wrappers: WrapperLogic[] = [];
  for (const [index, core] of plan.cores.entries())
    wrappers.push(new WrapperLogic(logic, plan, core, placed[index], pins, wrappers.at(-1)?.wso ?? wsi));
  ports.output('wso', wrappers[wrappers.length - 1].wso);

  logic.prefix = 'tam/logic';
  const tamOut = stringLanes(logic, plan, wrappers, pins);
  highestFirst(tamOut, (net, wire) => ports.output(`tam_out[${wire}]`, net, 'tam_out'));

  const cells = wrappers.flatMap(({ cells }) => [...cells.inputs.values(), ...cells.outputs.values()]);
  const links = connect(wrappers, wiring, ports, new Map(cells.map((net, position) => [net, position])));
  const clocks = ['wrck', ...bitNames('tam_clock', plan.clockPins, true)].map((port) => ({ port, value: 0 as const }));
  editor.netlist.test = { clocks, chains: [], shift: [], capture: [], functional: [{ port: 'wrstn', value: 0 }] };
  return { netlist: logic.finish(), links, boundaryCells: cells.length };
}

const SERIAL_PINS = ['wrck', 'wrstn', 'select_wir', 'shift_wr', 'capture_wr', 'update_wr', 'wsi'];

function bitNames(name: string, width: number, asBus = width > 1): string[] {
  return asBus ? Array.from({ length: width }, (_, bit) => `${name}[${bit}]`) : [name];
}

/** Like `map`, but from the last bit down, since the order in which ports are added sets a bus's range. */
function highestFirst<Bit, Made>(bits: readonly Bit[], add: (bit: Bit, index: number) => Made): Made[] {
  return [...bits.keys()]
    .reverse()
    .map((index) => add(bits[index], index))
    .reverse();
}

class ChipPorts {
  private readonly names = new Set<string>();
  private readonly buses = new Set<string>();

  constructor(private readonly editor: NetlistEditor) {}

  input(name: string, bus?: string): Net {
    return this.add({ name, direction: 'input', net: this.editor.addNet(name), ...(bus && { bus }) });
  }

  output(name: string, net: Net, bus?: string): void {
    this.add({ name, direction: 'output', net, ...(bus && { bus }) });
  }

  private add(port: Port): Net {
    if (this.names.has(port.name) || this.buses.has(port.name) || this.names.has(port.bus ?? ''))
      throw new UserError(`the chip would have two ports named ${port.bus ?? port.name}`, { hint: 'Rename one.' });
    this.names.add(port.name);
    if (port.bus) this.buses.add(port.bus);
    return this.editor.addPort(port).net;
  }
}

function commonLibrary(cores: readonly EmbeddedCore[]): Netlist['library'] {
  const cells = new Map<string, Cell>();
  const behaviour = ({ pins, storage }: Cell) =>
    JSON.stringify([pins.map((pin) => [pin.name, pin.direction, pin.function, pin.threeState]), storage]);
  for (const { name, netlist } of cores) {
    for (const cell of netlist.library.cells) {
      const known = cells.get(cell.name) ?? cell;
      if (behaviour(known) !== behaviour(cell))
        throw new UserError(`cell ${cell.name} of core ${name} differs from another core's cell of that name`);
      cells.set(cell.name, known);
    }
  }
  return { ...cores[0].netlist.library, cells: [...cells.values()] };
}

/** Copies a core's cells under its name. Cores share the supplies of one name. */
function placeCore(editor: NetlistEditor, { name, netlist }: EmbeddedCore, supplies: Map<string, Net>) {
  const nets = new Map([LOW, HIGH].map((net) => [net, net]));
  for (const port of netlist.ports.filter(({ direction }) => direction === 'power')) {
    const net = supplies.get(port.name) ?? editor.addPort({ ...port, net: editor.addNet(port.name) }).net;
    supplies.set(port.name, net);
    nets.set(port.net, net);
  }
  const copyOf = (net: Net): Net => {
    if (net < 0) return net;
    if (!nets.has(net)) nets.set(net, editor.addNet(editor.freshName(`${name}/${netlist.nets[net]}_net`)));
    return nets.get(net) as Net;
  };
  for (const instance of netlist.instances)
    editor.addInstance(
      editor.freshName(`${name}/${instance.name}`),
      editor.useCell(instance.cell),
      instance.nets.map(copyOf),
    );
  return (port: number) => copyOf(netlist.ports[port].net);
}

/** Tells each cell and chain what feeds it on each route, and gives the TAM's outputs. */
function stringLanes(logic: Mapper, plan: ChipPlan, wrappers: WrapperLogic[], pins: TestPins): Net[] {
  const wrapperOf = (core: EmbeddedCore) => wrappers[plan.cores.indexOf(core)];
  const ends = pins.tam.map((): Net[] => []);
  for (const route of plan.routes) {
    const { lanes, cores } = route.configuration;
    for (const [lane, wire] of route.wires.entries()) {
      let net = pins.tam[wire];
      for (const kind of ['inputs', 'scan', 'outputs'] as const) {
        for (const { core, index } of lanes[lane][kind]) {
          const { feeds, cells, chainEnds } = wrapperOf(core);
          const source = kind === 'scan' && hasChannels(core) ? pins.tam[wire] : net;
          feeds[kind].set(index, (feeds[kind].get(index) ?? new Map()).set(route, source));
          net = kind === 'scan' ? chainEnds[index] : (cells[kind].get(index) as Net);
        }
      }
      ends[wire].push(logic.and([net, wrapperOf(cores[0]).selected.get(route) as Net]));
    }
  }
  return ends.map((nets) => logic.or(nets));
}

/** Wires the interconnect and finishes the wrappers. A port that it leaves out becomes a pin of the chip. */
function connect(wrappers: WrapperLogic[], wiring: Wiring, ports: ChipPorts, positions: Map<Net, number>): Link[] {
  const links: Link[] = [];
  const cellAt = (wrapper: WrapperLogic, side: 'inputs' | 'outputs', place: number) =>
    positions.get(wrapper.cells[side].get(place) ?? -1);
  const chipInputs = new Map<string, Source>();
  const chipInput = (name: string, bus?: string): Source => {
    if (!chipInputs.has(name)) chipInputs.set(name, { net: ports.input(name, bus), point: name });
    return chipInputs.get(name) as Source;
  };
  const read = new Set<string>();
  const outputOf = (wrapper: WrapperLogic, place: number): Source => {
    read.add(`${wrapper.core.name}.${wrapper.core.program.set.outputs[place]}`);
    return { net: wrapper.outputs[place], point: cellAt(wrapper, 'outputs', place) };
  };
  const chipOutput = (name: string, { net, point }: Source, bus?: string) => {
    ports.output(name, net, bus);
    links.push({ from: point, to: name });
  };
  const chipPort = (port: string) => {
    const { width = 1, direction } = wiring.ports.find(({ name }) => name === port) ?? {};
    if (direction === 'inout') throw new UserError(`the chip's port ${port} is bidirectional, which cannot be built`);
    return { bits: bitNames(port, width), bus: width > 1 ? port : undefined };
  };

  const drivers = new Map<string, Source>();
  for (const { from, to } of wiring.interconnect) {
    let sources: Source[];
    if (from.core === undefined) {
      const { bits, bus } = chipPort(from.port);
      sources = highestFirst(bits, (bit) => chipInput(bit, bus));
    } else {
      const { wrapper, places } = corePort(wrappers, from, 'outputs');
      sources = places.map((place) => outputOf(wrapper, place));
    }
    const end = to.core === undefined ? undefined : corePort(wrappers, to, 'inputs');
    const sinks =
      end?.places.map((place) => `${to.core}.${end.wrapper.core.program.set.inputs[place]}`) ?? chipPort(to.port).bits;
    if (sinks.length !== sources.length)
      throw new UserError(`${from.port} has ${sources.length} bits, but ${to.port} has ${sinks.length}`);
    for (const [bit, sink] of [...sinks.entries()].reverse()) {
      if (drivers.has(sink)) throw new UserError(`the interconnect drives ${sink} twice`);
      drivers.set(sink, sources[bit]);
      if (!end) chipOutput(sink, sources[bit], chipPort(to.port).bus);
    }
  }

  for (const wrapper of wrappers) {
    const { name, netlist, program, clocks } = wrapper.core;
    const { set, access, scanIns, scanOuts } = program;
    const busOf = (port: number) => netlist.ports[port].bus && `${name}_${netlist.ports[port].bus}`;
    const isSerial = (pin: string, place: number, places: number[], wrapped: number[]) =>
      places.includes(place) && !wrapped.includes(place) && TEST_PIN.test(pin);
    const functional = set.inputs.map((pin, place) => {
      const tied = netlist.test?.functional.find(({ port }) => port === pin);
      if (tied) return tied.value ? HIGH : LOW;
      if (isSerial(pin, place, scanIns, wrapper.core.inputs)) return LOW;
      const port = access.inputs[place];
      const isClock = clocks.includes(place);
      const source =
        drivers.get(`${name}.${pin}`) ??
        (isClock ? chipInput(pin, netlist.ports[port].bus) : chipInput(`${name}_${pin}`, busOf(port)));
      if (!isClock) links.push({ from: source.point, to: cellAt(wrapper, 'inputs', place) });
      return source.net;
    });
    wrapper.finish(functional);
    for (const [place, pin] of set.outputs.entries()) {
      if (!read.has(`${name}.${pin}`) && !isSerial(pin, place, scanOuts, wrapper.core.outputs))
        chipOutput(`${name}_${pin}`, outputOf(wrapper, place), busOf(access.outputs[place]));
    }
  }
  return links;
}

/** The bits of a core's port, lowest first. */
function corePort(wrappers: WrapperLogic[], { core, port }: Terminal, side: 'inputs' | 'outputs') {
  const wrapper = wrappers.find((known) => known.core.name === core);
  if (!wrapper) throw new UserError(`the interconnect reaches core ${core}, which has no netlist`);
  const pins = wrapper.core.program.set[side];
  const buses = pins.map((pin) => pin.replace(/\[-?\d+\]$/, ''));
  const bitOf = (place: number) => Number(pins[place].slice(port.length + 1, -1));
  const places = [...pins.keys()].filter((place) => buses[place] === port).sort((a, b) => bitOf(a) - bitOf(b));
  if (places.length > 0) return { wrapper, places };
  throw new UserError(`core ${core} has no ${side.slice(0, -1)} named ${port}`, { hint: suggest(port, buses) });
}
