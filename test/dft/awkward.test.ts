import { expect, it } from 'vitest';
import atpg from '../../stages/atpg.js';
import bist from '../../stages/bist.js';
import faultSim from '../../stages/fault-sim.js';
import nonScan from '../../stages/non-scan.js';
import scan from '../../stages/scan.js';
import { runStage } from '../support/run-stage.js';

const toggle = { name: 'toggle.bench', content: 'INPUT(a)\nOUTPUT(q)\nq = DFF(d)\nd = NAND(a, q)\n' };

it('refuses scan patterns for a design with non-scan hardware', async () => {
  const { netlist } = (await runStage(nonScan, { netlist: toggle })).files;
  for (const stage of [atpg, bist, faultSim]) {
    await expect(runStage(stage, { netlist }, { random: 8 })).rejects.toThrow(/in a scan chain\n.*After non-scan/);
  }
});

it('warns of more chains than flip-flops', async () => {
  const { metrics, warnings } = await runStage(scan, { netlist: toggle }, { chains: 4 });
  expect(metrics.chains).toBe(1);
  expect(warnings).toEqual([expect.stringContaining('"chains" is 4')]);
  expect((await runStage(scan, { netlist: toggle }, { chains: 1 })).warnings).toEqual([]);
});

it('warns of a name in an unknown code page', async () => {
  const netlist = { ...toggle, content: Buffer.from(toggle.content.replaceAll('a', '\xbe\xa7'), 'latin1') };
  expect((await runStage(scan, { netlist })).warnings).toEqual([expect.stringContaining('toggle.bench:1:7')]);
});
