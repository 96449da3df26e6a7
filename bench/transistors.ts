import type { BenchGate } from './atpg/circuits.js';

/** A circuit of NAND, NOR, AND, OR and NOT gates in static CMOS, as SPICE. */
export function inCmos(circuit: string, gates: readonly BenchGate[]): string {
  const ports = gates.filter(({ args }) => args.length === 0).map(({ net }) => `n${net}`);
  const lines = [`.subckt ${circuit} ${ports.join(' ')} vdd vss`];
  const stage = (out: string, inputs: string[], series: 'n' | 'p') => {
    const rail = { n: 'vss', p: 'vdd' };
    const parallel = series === 'n' ? 'p' : 'n';
    inputs.forEach((input, at) => {
      const [near, far] = [
        at === 0 ? out : `${out}_${at}`,
        at + 1 === inputs.length ? rail[series] : `${out}_${at + 1}`,
      ];
      lines.push(`Ms${at}_${out} ${near} ${input} ${far} ${rail[series]} ${series}mos w=1u l=0.15u`);
      lines.push(`Mp${at}_${out} ${out} ${input} ${rail[parallel]} ${rail[parallel]} ${parallel}mos w=1u l=0.15u`);
    });
  };
  for (const { kind, net, args } of gates.filter((gate) => gate.args.length > 0)) {
    const inverts = kind.startsWith('N');
    stage(
      inverts ? `n${net}` : `i${net}`,
      args.map((arg) => `n${arg}`),
      kind.endsWith('OR') ? 'p' : 'n',
    );
    if (!inverts) stage(`n${net}`, [`i${net}`], 'n');
  }
  return `${lines.join('\n')}\n.ends\n`;
}
