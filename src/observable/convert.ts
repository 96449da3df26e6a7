import { analyseClocking, asPinValues, isScannable } from '../dft/clocking.js';
import { NetlistEditor } from '../netlist/editor.js';
import { Mapper } from '../netlist/mapper.js';
import { emptyNetlist, HIGH, type Instance, isFlop, LOW, type Net, type Netlist } from '../netlist/netlist.js';
import { type Bits, PULSE } from '../netlist/patterns.js';
import { Wiring } from '../netlist/wiring.js';
import { feedbackVertices, limitDepth } from '../non-scan/feedback.js';
import { AND, type Literal, XOR } from '../sim/circuit.js';
import { Frame } from '../sim/frame.js';
import { HashingBuilder } from '../sim/hashing-builder.js';
import { UserError } from '../support/errors.js';
import { basicSequence, ColouredLogic, scanOrder } from './colouring.js';

export type Form = 'ucp' | 'sucp' | 'ducp' | 'scan';

export interface Converted {
  netlist: Netlist;
  /** The NAND gates, whose lines are all observed. */
  gates: Instance[];
  /** Each cycle's values for the input ports, in their order. */
  cycles: { inputs: Bits; observed: boolean }[];
}

/** Rebuilds a design in one of Wen and Kinoshita's forms, and gives its fixed test. */
export function convert(source: Netlist, form: Form, k: number, stuckOpen: boolean): Converted {
  const refuse = (why: string, hint?: string) => new UserError(`${source.name} ${why}`, { hint });
  const clocking = analyseClocking(source, []);
  const flops = [...clocking.flops.keys()];
  const odd = source.instances.find((instance, index) => {
    const control = clocking.flops.get(index);
    return instance.cell.storage && (!isFlop(instance) || !control || !isScannable(control) || control.clock?.trailing);
  });
  if (source.test) throw refuse('already has a test structure');
  if (odd) throw refuse(`has ${odd.name}, which is not a flip-flop that ports clock, on their leading edge, and reset`);
  if (clocking.rest.size > 1) throw refuse('has more than one clock');
  if (form === 'ucp' && flops.length > 0) throw refuse('has flip-flops', 'Use form sucp, ducp or scan.');
  const logic = new Mapper(new NetlistEditor(emptyNetlist(source.name, source.library)), 'ucp');
  const { editor } = logic;
  const { netlist } = editor;
  if (logic.picker.usable.length > 0 && !logic.picker.gate('nand', k))
    throw refuse(`has a library without a ${k}-input NAND gate`);
  const wiring = new Wiring(source);
  const ports = source.ports.map((port) =>
    editor.addPort({ ...port, net: port.direction === 'output' ? LOW : editor.addNet(port.name) }),
  );
  const coloured = new ColouredLogic(logic, k);

  const builder = new HashingBuilder();
  const portSignals = ports.map(() => builder.input());
  const stateSignals = flops.map(() => builder.input());
  const flopPlace = new Map(flops.map((index, place) => [index, place]));
  const frame = new Frame(builder, wiring, {
    input: (port) => portSignals[port],
    stored: (index) => stateSignals[flopPlace.get(index) as number],
  });
  const results = ports.map((_, port) => (wiring.portRole(port) === 'output' ? frame.net(source.ports[port].net) : 0));
  const pins = flops.map((index) => frame.storage(index));
  const { kinds, faninStart, fanins, inputs } = builder.build();
  if (inputs.length > ports.length + flops.length || source.ports.some(({ direction }) => direction === 'inout'))
    throw refuse(
      'has a loop, an undriven net, a three-state bus, a bidirectional port, a black box or a cell with both set and reset',
    );
  const direct = (literal: Literal) => {
    const port = portSignals.indexOf(literal & ~1);
    if (literal > 1 && port < 0) throw refuse('has logic on a clock or reset');
    return literal <= 1 ? literal : literal & 1 ? logic.not(ports[port].net) : ports[port].net;
  };

  // Resets are part of the flip-flops: logic reads each state with them applied.
  const views = flops.map(() => logic.wire());
  const defined = new Set(pins.map(({ state }) => state >> 1));
  const gadgets =
    form === 'sucp' && flops.length > 0
      ? ['q', 'd'].map((side) => ['pass', 'data', 'pad'].slice(0, k).map((role) => logic.input(`ucp_${side}_${role}`)))
      : [];
  const through = ([pass, data, ...pad]: Net[], net: Net) =>
    coloured.nand([coloured.nand([net, pass, ...pad]), data, ...pad]);
  for (const [port, signal] of portSignals.entries())
    if (ports[port].direction === 'input') coloured.define(signal, ports[port].net);
  for (const [at, { state }] of pins.entries())
    coloured.define(
      state,
      form === 'sucp' ? through(gadgets[0], views[at]) : views[at],
      form === 'scan' ? undefined : 0,
    );
  coloured.define(1, coloured.controls[0], 0);
  const needed = new Set([...results, ...pins.map(({ data }) => data)].map((literal) => literal >> 1));
  const operandsOf = (node: number) =>
    defined.has(node) ? [] : Array.from(fanins.subarray(faninStart[node], faninStart[node + 1]));
  for (const node of needed) for (const operand of operandsOf(node)) needed.add(operand >> 1);
  let spare = 2 * kinds.length;
  const and = (operands: number[], signal = 2 * spare++): number => {
    const level = [...operands];
    while (level.length > k) level.push(and(level.splice(0, k)));
    coloured.and(signal, level);
    return signal;
  };
  for (const node of [...needed].sort((a, b) => a - b)) {
    const operands = operandsOf(node);
    if (kinds[node] < AND || defined.has(node)) continue;
    if (kinds[node] !== XOR) and(operands, 2 * node);
    else
      operands.reduce(
        (a, b, at) =>
          and([and([a, b ^ 1]) ^ 1, and([a ^ 1, b]) ^ 1], at === operands.length - 1 ? 2 * node + 1 : undefined) ^ 1,
      );
  }
  for (const [port, signal] of results.entries())
    if (ports[port].direction === 'output') ports[port].net = coloured.line(signal);
  const data = pins.map((pin) => coloured.line(pin.data, form === 'scan' ? undefined : 0));
  const reserved = [...clocking.rest.keys(), ...clocking.resetsOff.keys()].find((port) =>
    coloured.sourceColours.has(ports[port].net),
  );
  if (reserved !== undefined) throw refuse(`uses the clock or reset ${ports[reserved].name} as data`);

  const store = (at: number, next: Net, output: Net) => {
    const { clock, clear, preset } = pins[at];
    const wired = {
      clock: direct(clock & ~1),
      inverted: (clock & 1) === 1,
      clear: direct(clear),
      preset: direct(preset),
    };
    logic.flop({ ...wired, data: next, output }).instance.name = source.instances[flops[at]].name;
  };
  const order =
    form === 'scan'
      ? scanOrder(
          views.map((net) => coloured.sourceColours.get(net) ?? 0),
          k,
        )
      : [];
  const [scanEnable, scanIn] = order.length > 0 ? [logic.input('scan_enable'), logic.input('scan_in')] : [LOW, LOW];
  let link = scanIn;
  for (const { flop, colour } of order.toReversed()) {
    const wanted = coloured.sourceColours.get(views[flop]) ?? colour;
    const q = wanted === colour ? views[flop] : logic.wire();
    store(flop, logic.mux(scanEnable, data[flop], link), q);
    link = q;
    if (wanted === colour) continue;
    const between = coloured.colours.find((other) => other !== colour && other !== wanted) as number;
    const net = coloured.inverted(coloured.inverted(q, colour, between), between, wanted);
    const last = coloured.gates[coloured.gates.length - 1];
    last.nets[last.nets.indexOf(net)] = views[flop];
  }
  if (order.length > 0) logic.output('scan_out', link);
  else for (const at of flops.keys()) store(at, form === 'sucp' ? through(gadgets[1], data[at]) : data[at], views[at]);

  const valuesOf = (nets: Net[], value: 0 | 1) => nets.map((net) => ({ port: netlist.nets[net], value }));
  const functional = [
    ...valuesOf([...coloured.controls, ...gadgets.flat()], 1),
    ...valuesOf(order.length > 0 ? [scanEnable] : [], 0),
  ];
  netlist.test = {
    clocks: asPinValues(source, clocking.rest),
    chains: [],
    shift: asPinValues(source, clocking.resetsOff),
    capture: [],
    functional,
  };
  for (const nets of gadgets)
    for (const [role, net] of nets.entries()) coloured.sourceColours.set(net, role < 2 ? 1 : 3);
  const cycle = (low: number, observed: boolean, overrides: [Net, number][] = []) => {
    const forced = new Map(overrides);
    const values = netlist.ports.flatMap(({ direction, net }, port) => {
      if (direction !== 'input') return [];
      return [
        clocking.rest.has(port)
          ? PULSE
          : (clocking.resetsOff.get(port) ?? forced.get(net) ?? Number(coloured.sourceColours.get(net) !== low)),
      ];
    });
    return { inputs: Uint8Array.from(values), observed };
  };
  /** Makes a pair of gates give colour 0's value in a vector, whatever it reads. */
  const forcing = (nets: Net[], low: number) =>
    nets.map((net, role): [Net, number] => [net, [0, Number(low === 0), HIGH][role]]);
  const vectors = stuckOpen && order.length === 0 ? basicSequence(k) : coloured.colours;
  let cycles = vectors.map((low) => cycle(low, true));
  if (gadgets.length > 0) {
    const first = vectors.map((low) => cycle(low, true, forcing(gadgets[0], low)));
    const loading = [...vectors, 0].map((next, at) =>
      cycle(vectors[Math.max(0, at - 1)], at > 0, forcing(gadgets[1], next)),
    );
    cycles = [...first, ...loading];
  } else if (order.length > 0) {
    const phase = (time: number) => ((time % (k + 1)) + k + 1) % (k + 1);
    const times = Array.from({ length: order.length + k + 1 }, (_, at) => at - order.length);
    const entering = order[order.length - 1].colour;
    cycles = times.map((time) =>
      cycle(phase(time), time >= 0, [
        [scanEnable, 1],
        [scanIn, Number(phase(time + 1) !== entering)],
      ]),
    );
  } else if (flops.length > 0) {
    const places = new Map(pins.map(({ state }, at) => [state >> 1, at]));
    const graph = pins.map((pin) => {
      const cone = new Set([pin.data >> 1]);
      for (const node of cone) for (const operand of operandsOf(node)) cone.add(operand >> 1);
      return [...cone].flatMap((node) => places.get(node) ?? []);
    });
    const [looped] = feedbackVertices(graph);
    if (looped !== undefined)
      throw refuse(`has feedback through ${source.instances[flops[looped]].name}`, 'Use form sucp or scan.');
    const depth = limitDepth(graph, new Set(), flops.length);
    cycles = vectors.flatMap((low) => Array.from({ length: depth + 1 }, (_, at) => cycle(low, at === depth)));
  }
  return { netlist: logic.finish(), gates: coloured.gates, cycles };
}
