import { NetlistEditor } from '../netlist/editor.js';
import { emptyNetlist, type Net, type Netlist } from '../netlist/netlist.js';
import { type GateKind, storageCell } from '../netlist/primitives.js';
import { UserError } from '../support/errors.js';
import { suggest } from '../support/suggest.js';
import type { Source } from '../support/text.js';

const GATES = new Map<string, GateKind>([
  ...(['buf', 'not', 'and', 'nand', 'or', 'nor', 'xor', 'xnor'] as const).map((kind) => [kind, kind] as const),
  ['buff', 'buf'],
  ['inv', 'not'],
]);

/** Reads the ISCAS `.bench` format. Its flip-flops get one implicit clock port. */
export function readBench({ name: file, text }: Source): Netlist {
  const editor = new NetlistEditor(emptyNetlist(file.replace(/^.*\/|\.bench(\.gz)?$/gi, '')));
  const nets = new Map<string, Net>();
  const driven = new Map<Net, number>();
  const flops: Net[][] = [];
  const netNamed = (name: string): Net => {
    let net = nets.get(name);
    if (net === undefined) {
      net = editor.addNet(name);
      nets.set(name, net);
    }
    return net;
  };
  text.split('\n').forEach((raw, index) => {
    const line = raw.replace(/#.*/, '').trim();
    if (line === '') return;
    const at = { file, line: index + 1 };
    const drive = (name: string): Net => {
      const net = netNamed(name);
      if (driven.has(net)) throw new UserError(`${name} is already driven on line ${driven.get(net)}`, { at });
      driven.set(net, at.line);
      return net;
    };
    const match = /^(?:([^\s=]+)\s*=\s*)?(\w+)\s*\((.*)\)$/.exec(line);
    if (!match) throw new UserError('expected INPUT(net), OUTPUT(net) or net = GATE(nets)', { at });
    const keyword = match[2].toLowerCase();
    const args = match[3].split(',').map((arg) => arg.trim());
    if (match[1] === undefined) {
      if (keyword !== 'input' && keyword !== 'output') throw new UserError('expected INPUT or OUTPUT', { at });
      editor.addPort({
        name: args[0],
        direction: keyword,
        net: keyword === 'input' ? drive(args[0]) : netNamed(args[0]),
      });
    } else if (keyword === 'dff') {
      flops.push(editor.addInstance(match[1], storageCell('flop'), [-1, netNamed(args[0]), drive(match[1])]).nets);
    } else {
      const kind = GATES.get(keyword);
      if (!kind) throw new UserError(`unknown gate ${match[2]}`, { at, hint: suggest(keyword, GATES.keys()) });
      editor.addInstance(match[1], editor.primitive(kind, args.length), [...args.map(netNamed), drive(match[1])]);
    }
  });
  if (flops.length > 0) {
    const name = editor.freshName('clock');
    const { net } = editor.addPort({ name, direction: 'input', net: editor.addNet(name), implicit: true });
    for (const pins of flops) pins[0] = net;
  }
  return editor.netlist;
}
