import { Random } from '../../src/support/random.js';
import { runStage } from './run-stage.js';

/** A random sequential `.bench` design, as a file for `runStage`. */
export function randomBench(seed, { inputs = 5, flops = 12, gates = 60, outputs = 3 } = {}) {
  const random = new Random(seed);
  const names = (prefix, count) => Array.from({ length: count }, (_, index) => `${prefix}${index}`);
  const nets = [...names('i', inputs), ...names('q', flops)];
  const lines = names('i', inputs).map((net) => `INPUT(${net})`);
  const unread = new Set();
  for (const net of names('g', gates)) {
    const kind = random.pick(['AND', 'NAND', 'OR', 'NOR', 'XOR', 'NOT']);
    const args = random.shuffle([...nets]).slice(0, kind === 'NOT' ? 1 : 2 + random.below(2));
    lines.push(`${net} = ${kind}(${args.join(', ')})`);
    for (const arg of args) unread.delete(arg);
    nets.push(net);
    unread.add(net);
  }
  const sinks = [...unread];
  for (const net of names('q', flops)) lines.push(`${net} = DFF(${sinks.pop() ?? random.pick(nets)})`);
  for (const net of new Set([...sinks, ...nets.slice(-outputs)])) lines.push(`OUTPUT(${net})`);
  return { name: `random${seed}.bench`, content: `${lines.join('\n')}\n` };
}

/** A netlist artifact with one pin tied to a constant: the stuck-at fault `instance/pin`, made real. */
export function withStuckPin(file, location, value) {
  const netlist = JSON.parse(file.content);
  const { names, cells, nets } = netlist.instances;
  const cut = location.lastIndexOf('/');
  const index = names.indexOf(location.slice(0, cut));
  const { pins } = netlist.library.cells[cells[index]];
  const pin = pins.findIndex(({ name }) => name === location.slice(cut + 1));
  const at = cells.slice(0, index).reduce((sum, cell) => sum + netlist.library.cells[cell].pins.length, pin);
  if (pins[pin].direction === 'input') nets[at] = value;
  else {
    const driven = nets[at];
    netlist.instances.nets = nets.map((net, place) => (net === driven && place !== at ? value : net));
    for (const port of netlist.ports) if (port.net === driven) port.net = value;
  }
  return { name: file.name, content: JSON.stringify(netlist) };
}

/** The pin faults of a fault list, each with its code. */
export function pinFaults({ locations, groups, codes }) {
  return groups
    .map((group, fault) => ({ location: locations[fault >> 1], value: fault & 1, code: codes[group] }))
    .filter(({ location, code }) => code && location.includes('/'));
}

export async function scanAndTest(source, scanOptions = {}, atpgOptions = {}) {
  const scan = await runStage((await import('../../stages/scan.js')).default, { netlist: source }, scanOptions);
  const { netlist } = scan.files;
  const atpg = await runStage(
    (await import('../../stages/atpg.js')).default,
    { netlist },
    { effort: 'fast', ...atpgOptions },
  );
  return { netlist, patterns: atpg.files.patterns, atpg };
}

export async function mismatchesInIcarus(netlist, patterns, options = {}) {
  const verify = (await import('../../stages/verify.js')).default;
  return (await runStage(verify, { netlist, patterns }, options)).metrics.mismatches;
}
