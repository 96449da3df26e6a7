import { type Netlist, UNCONNECTED } from '../netlist/netlist.js';
import { type GateKind, storageCell } from '../netlist/primitives.js';
import { suggest } from '../support/suggest.js';
import type { Source } from '../support/text.js';
import { FlatDesign } from './flat-design.js';

const GATES = new Map<string, GateKind | 'dff'>([
  ...(['buf', 'not', 'and', 'nand', 'or', 'nor', 'xor', 'xnor', 'dff'] as const).map((kind) => [kind, kind] as const),
  ['buff', 'buf'],
  ['inv', 'not'],
]);
const STATEMENT = /^\s*(?:([^\s=(),]+)\s*=\s*)?(\w+)\s*\(([^()]*)\)\s*$/;

/** Reads the ISCAS `.bench` format, gate for gate. Its flip-flops get one implicit clock port. */
export function readBench({ name: file, text }: Source, { allowLoops = false } = {}): Netlist {
  const design = new FlatDesign(file);
  const flop = storageCell('flop');
  const lines = text.split('\n');
  for (let index = 0; index < lines.length; index++) {
    const comment = lines[index].indexOf('#');
    const line = comment < 0 ? lines[index] : lines[index].slice(0, comment);
    const match = STATEMENT.exec(line);
    if (!match && line.trim() === '') continue;
    design.line = index + 1;
    if (!match) throw design.fail('expected INPUT(net), OUTPUT(net) or net = GATE(nets)');
    const output = match[1];
    const keyword = match[2].toLowerCase();
    const args = match[3].split(',');
    for (let place = 0; place < args.length; place++) {
      args[place] = args[place].trim();
      if (args[place] === '' || args[place].includes(' '))
        throw design.fail('expected net names with commas between them');
    }
    if (output === undefined) {
      if (keyword !== 'input' && keyword !== 'output') throw design.fail(`expected INPUT or OUTPUT, found ${match[2]}`);
      for (const name of args) design.addPort(name, keyword);
      continue;
    }
    const kind = GATES.get(keyword);
    if (!kind) throw design.fail(`unknown gate ${match[2]}`, suggest(keyword, GATES.keys()));
    if (args.length > 1 && (kind === 'dff' || kind === 'buf' || kind === 'not'))
      throw design.fail(`${match[2]} takes one input`);
    const inputs = args.map((name) => design.net(name));
    if (kind === 'dff') design.addCell(output, flop, [UNCONNECTED, inputs[0]]);
    else design.addCell(output, design.editor.primitive(kind, inputs.length), inputs);
  }
  return design.finish(allowLoops);
}
