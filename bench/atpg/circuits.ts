import { readFileSync } from 'node:fs';
import { benchmarkPath } from '../support.js';

export const LARGE = ['s38417', 's38584', 'b14', 'b15', 'b20', 'b17'];
export const CIRCUITS = [...'c17 c432 c499 c880 c1908 c2670 c5315 c6288 c7552 s5378 s9234 s15850'.split(' '), ...LARGE];

export function circuitPath(name: string): string {
  return benchmarkPath(
    `${name.startsWith('c') ? 'iscas85' : name.startsWith('s') ? 'iscas89' : 'itc99'}/${name}.bench`,
  );
}

/** A line of a `.bench` file; `INPUT` and `OUTPUT` lines have no arguments. */
export interface BenchGate {
  kind: string;
  net: string;
  args: string[];
}

export function parseGates(circuit: string): BenchGate[] {
  const lines = readFileSync(circuitPath(circuit), 'utf8').matchAll(/^\s*(?:(\w+)\s*=\s*)?(\w+)\((.*)\)/gm);
  return Array.from(lines, ([, net, kind, args]) => ({
    kind: kind.toUpperCase(),
    net: net ?? args,
    args: net ? args.split(/\s*,\s*/) : [],
  }));
}

/** Benchmark circuits in a row, up to a gate count. Every second input of each is driven by the one before it. */
export function interconnected(gateCount: number): string {
  const parts = ['s38417', 'b15', 's38584', 'b14', 's15850', 's9234', 'b20', 's5378'].map(parseGates);
  const lines: string[] = [];
  let offered: string[] = [];
  for (let [block, gates] = [0, 0]; gates < gateCount; block++) {
    const local = (net: string) => `k${block}_${net}`;
    const outputs: string[] = [];
    let inputs = 0;
    for (const { kind, net, args } of parts[block % parts.length]) {
      if (kind === 'OUTPUT') outputs.push(local(net));
      else if (kind !== 'INPUT') lines.push(`${local(net)} = ${kind}(${args.map(local).join(', ')})`);
      else if (inputs++ % 2 === 0 && offered.length > 0) lines.push(`${local(net)} = BUFF(${offered.pop()})`);
      else lines.push(`INPUT(${local(net)})`);
      if (args.length > 0) gates++;
    }
    lines.push(...offered.map((net) => `OUTPUT(${net})`));
    offered = outputs;
  }
  return [...lines, ...offered.map((net) => `OUTPUT(${net})`), ''].join('\n');
}
