import { evaluateExpr } from '../../src/netlist/expr.js';
import { testAccess } from '../../src/sim/test-access.js';
import { Random } from '../../src/support/random.js';
import { meanOf, quantile } from '../../src/timing/distribution.js';
import { StatisticalTimer } from '../../src/timing/statistical-timer.js';
import { timingGraph } from '../../src/timing/timing-graph.js';

/** An array multiplier of NAND, NOR and NOT gates, as `.bench` text. */
export function multiplierBench(bits) {
  const lines = ['a', 'b'].flatMap((name) => Array.from({ length: bits }, (_, bit) => `INPUT(${name}${bit})`));
  const gate = (kind, ...args) => {
    lines.push(`g${lines.length} = ${kind}(${args.join(', ')})`);
    return `g${lines.length - 1}`;
  };
  const half = (a, b) => {
    const both = gate('NAND', a, b);
    return [gate('NAND', gate('NAND', a, both), gate('NAND', b, both)), both];
  };
  const columns = Array.from({ length: 2 * bits + 1 }, () => []);
  for (let i = 0; i < bits; i++) {
    for (let j = 0; j < bits; j++) columns[i + j].push(gate('NOT', gate('NAND', `a${i}`, `b${j}`)));
  }
  for (const [place, column] of columns.slice(0, -1).entries()) {
    while (column.length > 1) {
      const [sum, noCarry] = half(column.shift(), column.shift());
      const [total, noOther] = column.length > 0 ? half(sum, column.shift()) : [sum];
      column.push(total);
      columns[place + 1].push(noOther ? gate('NAND', noCarry, noOther) : gate('NOT', noCarry));
    }
    lines.push(`OUTPUT(${column[0]})`);
  }
  return `${lines.join('\n')}\n`;
}

/** A random tree of gates, in which no net has two readers. */
export function treeBench(seed, leaves) {
  const random = new Random(seed);
  const nets = Array.from({ length: leaves }, (_, leaf) => `i${leaf}`);
  const lines = nets.map((net) => `INPUT(${net})`);
  while (nets.length > 1) {
    const kind = random.pick(['AND', 'NAND', 'OR', 'NOR', 'XOR', 'NOT']);
    const args = random.shuffle(nets).splice(0, kind === 'NOT' ? 1 : 2);
    nets.push(`g${lines.length}`);
    lines.push(`${nets.at(-1)} = ${kind}(${args.join(', ')})`);
  }
  return `${lines.join('\n')}\nOUTPUT(${nets[0]})\n`;
}

/** Event simulation with transport delays. A wave is a first value and the times at which it flips. */
export function simulateWaves({ gates, starts }, before, after, delayOf) {
  const waves = new Map(
    starts.map((net, at) => [net, { first: before[at], flips: before[at] === after[at] ? [] : [delayOf(net)] }]),
  );
  for (const { nets, inputs, output, logic } of gates) {
    const values = nets.map((net) => waves.get(net)?.first);
    const result = () => Number(evaluateExpr(logic, (pin) => values[pin] === 1));
    const wave = { first: result(), flips: [] };
    const events = inputs.flatMap((pin) => waves.get(nets[pin]).flips.map((time) => ({ pin, time })));
    const delay = delayOf(nets[output]);
    for (const { pin, time } of events.sort((a, b) => a.time - b.time)) {
      values[pin] ^= 1;
      if (result() !== (wave.first ^ (wave.flips.length & 1))) wave.flips.push(time + delay);
    }
    waves.set(nets[output], wave);
  }
  return waves;
}

/**
 * For random pairs that change an output, the relative errors of the mean settling time and of its 99% point against
 * sampled chips. Gates take 100 to 140 ps with a deviation of 10 ps.
 */
export function errorsAgainstMonteCarlo(netlist, { pairs, chips, seed }) {
  const access = testAccess(netlist);
  const graph = timingGraph(access);
  const delayOf = (net) => ({ mean: (100 + 10 * (net % 5)) * 1e-12, sigma: 10e-12 });
  const timer = new StatisticalTimer(access.wiring, graph, delayOf);
  const random = new Random(seed);
  const normal = () => Math.sqrt(-2 * Math.log(1 - random.fraction())) * Math.cos(2 * Math.PI * random.fraction());
  const ends = graph.ends.map((site) => access.wiring.netOf(site));
  const errors = [];
  while (errors.length < pairs) {
    const [before, after] = [0, 1].map(() => graph.starts.map(() => random.bit()));
    const chip = () => simulateWaves(graph, before, after, (net) => delayOf(net).mean + delayOf(net).sigma * normal());
    const example = chip();
    if (ends.every((net) => example.get(net).flips.length % 2 === 0)) continue;
    const times = Array.from({ length: chips }, () => {
      const waves = chip();
      return Math.max(...ends.map((net) => waves.get(net).flips.at(-1) ?? 0));
    }).sort((a, b) => a - b);
    const { settling } = timer.time(before, after);
    errors.push({
      mean: (meanOf(settling) * timer.step) / (times.reduce((sum, time) => sum + time) / chips) - 1,
      tail: (quantile(settling, 0.99) * timer.step) / times[Math.floor(0.99 * chips)] - 1,
    });
  }
  return errors;
}

/** On each sampled chip, how much later than the slowest of `chosen` the slowest of `all` pairs settles, as a share. */
export function missedDelays(netlist, all, chosen, chips) {
  const access = testAccess(netlist);
  const graph = timingGraph(access);
  const random = new Random(1);
  const normal = () => Math.sqrt(-2 * Math.log(1 - random.fraction())) * Math.cos(2 * Math.PI * random.fraction());
  return Array.from({ length: chips }, () => {
    const delays = netlist.nets.map(() => 1 + 0.1 * normal());
    const slowest = (pairs) =>
      pairs.reduce((most, [first, second]) => {
        const waves = simulateWaves(graph, first, second, (net) => delays[net]);
        return Math.max(most, ...graph.ends.flatMap((site) => waves.get(access.wiring.netOf(site)).flips));
      }, 0);
    return slowest(all) / slowest(chosen) - 1;
  });
}
