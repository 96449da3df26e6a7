import { expect, it } from 'vitest';
import atpg from '../../stages/atpg.js';
import bist from '../../stages/bist.js';
import equivalence from '../../stages/equivalence.js';
import exportStage from '../../stages/export.js';
import faultSim from '../../stages/fault-sim.js';
import importStage from '../../stages/import.js';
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

it('proves exported Verilog equivalent, though it renames a flip-flop and its net', async () => {
  const source = { name: 'hidden.bench', content: 'INPUT(a)\nOUTPUT(y)\nq = DFF(a)\ny = NOT(q)\n' };
  const { netlist } = (await runStage(scan, { netlist: source })).files;
  const { file } = (await runStage(exportStage, { netlist }, { format: 'verilog' })).files;
  const prove = async (content) => {
    const back = await runStage(importStage, { source: { name: file.name, content } });
    return (await runStage(equivalence, { source, netlist: back.files.netlist })).metrics.equivalent;
  };
  expect(await prove(file.content)).toBe(true);
  expect(await prove(file.content.replace('.A1(a)', '.A1(y)'))).toBe(false);
});

it('writes no .bench file with an undriven net, which no reader would take', async () => {
  const source = { name: 'm.v', content: 'module m (input a, output y, u); not (y, a); endmodule' };
  const { netlist } = (await runStage(importStage, { source })).files;
  await expect(runStage(exportStage, { netlist }, { format: 'bench' })).rejects.toThrow('the undriven net u');
});

it('warns of a port that Verilog cannot spell', async () => {
  const netlist = { ...toggle, content: toggle.content.replaceAll('a', 'ä') };
  expect((await runStage(exportStage, { netlist }, { format: 'verilog' })).warnings).toEqual([
    expect.stringMatching(/cannot spell.*: ä$/),
  ]);
});
