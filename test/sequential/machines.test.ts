import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { readKiss2, writeKiss2 } from '../../src/formats/kiss2.js';
import { checkingSequence, survivor } from '../../src/machines/checking.js';
import { counterSequence, withCounterCycle } from '../../src/machines/counter-cycle.js';
import { smallestMachine } from '../../src/machines/identify.js';
import { minimised, run, separating, tableOfMachine, transfer } from '../../src/machines/machine.js';
import { reedMullerRows } from '../../src/machines/reed-muller.js';
import { fewestWalks, gaplessOrder } from '../../src/sequential/shift-order.js';
import checking from '../../stages/checking-sequence.js';
import generator from '../../stages/sequence-generator.js';
import { hasProgram, scratchFolder } from '../support/environment.js';
import { runStage } from '../support/run-stage.js';

/** Each entry is the next state, from 1, and the output. */
const machine = (...rows) => ({
  name: 'm',
  states: rows.map((_, state) => `S${state + 1}`),
  symbols: ['0', '1'],
  next: rows.map((row) => row.split(' ').map((entry) => entry[0] - 1)),
  output: rows.map((row) => row.split(' ').map((entry) => entry[1])),
});
const file = (table) => ({ name: 'm.kiss2', content: writeKiss2(tableOfMachine(table)) });
const numbered = (code) => {
  const entry = (at) => ['10', '11', '20', '21', '30', '31'][Math.floor(code / 6 ** at) % 6];
  return machine(...[0, 2, 4].map((at) => `${entry(at)} ${entry(at + 1)}`));
};
const M32 = machine('30 31', '30 10', '21 31');
const budget = () => ({ steps: 2e7 });

it("gives Murakami's examples", () => {
  expect(
    smallestMachine(
      ['00', '01', '10', '01', '11'].map((pair) => [...pair]),
      budget(),
    ).machine.states,
  ).toHaveLength(3);
  expect(checkingSequence(machine('21 10', '10 31', '30 10'), 'shortest', budget()).inputs).toHaveLength(10);
  expect(counterSequence(withCounterCycle(machine('11 20', '21 30', '31 11'))).join('')).toBe(
    '111111' + '0111' + '1011' + '1101',
  );
  expect(counterSequence(withCounterCycle(M32)).join('')).toBe(
    '222222' + '02' + '202' + '22022' + '12' + '21222' + '2212',
  );
  expect(reedMullerRows('10011010')).toEqual([2, 4, 7]);
  expect(reedMullerRows('0111011')).toEqual([5, 8]);
});

it('makes sequences that no other behaviour of three states passes', () => {
  const all = Array.from({ length: 6 ** 6 }, (_, code) => numbered(code));
  const passes = (other, inputs, outputs) => {
    let state = 0;
    return inputs.every((symbol, at) => {
      const same = other.output[state][symbol] === outputs[at];
      state = other.next[state][symbol];
      return same;
    });
  };
  const impostors = (good, inputs) => {
    const { states, outputs } = run(good, inputs);
    return all.filter(
      (other) =>
        passes(other, inputs, outputs) && separating(good, states.at(-1), other, run(other, inputs).states.at(-1)),
    );
  };
  const check = (code) => {
    const good = all[code];
    fc.pre(
      minimised(good).states.length === 3 &&
        [0, 1, 2].every((from) => transfer(good, from, (to) => to === (from + 1) % 3)),
    );
    for (const method of ['shortest', 'greedy', 'sets']) {
      const { inputs, proven } = checkingSequence(good, method, budget());
      expect([proven, impostors(good, inputs)]).toEqual([true, []]);
      if (method === 'shortest') expect(impostors(good, inputs.slice(0, -1))).not.toEqual([]);
    }
  };
  fc.assert(fc.property(fc.nat(6 ** 6 - 1), check), { seed: 1, numRuns: 12, endOnFailure: true });
  expect(survivor(M32, [0, 1])).toBeDefined();
});

it('recovers a faulty state table', async () => {
  const faulty = withCounterCycle(machine('21 30', '20 30', '20 11')).machine;
  const { files } = await runStage(checking, { machine: file(M32), faulty: file(faulty) }, { method: 'counter-cycle' });
  expect(files.recovered.content).toBe(file(faulty).content);
});

it('refuses with the reason', async () => {
  await expect(runStage(checking, { machine: file(machine('20 11', '21 20')) })).rejects.toThrow(
    /not strongly connected/,
  );
  await expect(runStage(checking, { machine: { name: 'm.kiss2', content: '.i 1\n.o 1\n0 a a 1\n' } })).rejects.toThrow(
    /complete: true/,
  );
  expect(() => readKiss2({ name: 'm', text: '.i 1\n.o 1\n- a a 1\n0 a b 1' })).toThrow(/m:4: .*contradicts/);
});

it.skipIf(!hasProgram('iverilog'))('checks the counter-cycle Verilog with its generator in Icarus', async () => {
  const { files, metrics } = await runStage(checking, { machine: file(M32) }, { method: 'counter-cycle' });
  const { verilog } = (await runStage(generator, { sequence: files.sequence })).files;
  const bench = `module tb; reg c = 0, r = 1; wire [2:0] g; wire o;
    sequence_generator s(c, r, g, ); m_cc m(c, r, g[2:1], o);
    initial begin #1 c = 1; #1 c = 0; r = 0; repeat (${metrics.length}) begin #1 $display("%b,%b%b", g[2:1], g[0], o); c = 1; #1 c = 0; end end endmodule`;
  const cwd = scratchFolder({ 'all.v': files.verilog.content + verilog.content + bench });
  execFileSync('iverilog', ['all.v'], { cwd });
  const rows = files.sequence.content.trim().split('\n').slice(1);
  expect(execFileSync('vvp', ['a.out'], { cwd, encoding: 'utf8' }).trim().split('\n')).toEqual(
    rows.map((row) => row + row.at(-1)),
  );
});

it("orders the ten tests of Fujiwara and Kinoshita's Table 1 into five walks and ten cycles", async () => {
  // The states are those that the paper's printed walks imply.
  const table = '011>111 110>000 111>000 111>110 100>000 101>001 110>000 111>100 111>101 000>100'.split(' ');
  const tests = table.map((row) => ({ needs: [row.slice(0, 3), ''], gives: [row.slice(4), ''] }));
  expect(fewestWalks(tests)).toHaveLength(5);
  const order = await gaplessOrder(tests, 5);
  expect([order.length, new Set(order).size]).toEqual([10, 10]);
  for (let time = 5; time < 10; time++) expect(tests[order[time]].needs).toEqual(tests[order[time - 5]].gives);
});
