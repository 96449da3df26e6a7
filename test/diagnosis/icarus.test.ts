import { describe, expect, it } from 'vitest';
import { readFailureLog } from '../../src/formats/failure-log.js';
import compress from '../../stages/compress.js';
import inject from '../../stages/inject.js';
import verify from '../../stages/verify.js';
import { hasProgram } from '../support/environment.js';
import { runStage } from '../support/run-stage.js';
import { diagnosed, edited, scannedDesign } from './support.js';

const plain = await scannedDesign(1);
const packed = await runStage(compress, plain.files, { channels: 2, pieces: 6, masking: true, effort: 'fast' });
const compressed = {
  netlist: packed.outputs.netlist,
  files: { netlist: packed.files.netlist, patterns: packed.files.patterns },
};

const icarusLog = async ({ netlist, files }, changes) =>
  (await runStage(verify, { ...files, netlist: edited(netlist, changes) }, { allowMismatches: true })).files.failures;

const rowsOf = ({ name, content }) =>
  readFailureLog({ name, text: content })[0]
    .rows.filter(({ pattern }) => pattern >= 0)
    .map(({ pattern, observe, chain, position }) => `${pattern} ${observe} ${chain} ${position}`)
    .sort();

const wiredAnd = ({ net, gate }) => gate('and', net('n3'), net('n5'));

describe.skipIf(!hasProgram('iverilog')).each([
  ['plain', plain],
  ['compressed', compressed],
])('defects edited into a netlist and replayed in Icarus, %s', (_, design) => {
  it.each([
    [['n20 sa0'], { n20: () => 0 }],
    [['n71 sa1'], { n71: () => 1 }],
    [['n3 wired-and n5'], { n3: wiredAnd, n5: wiredAnd }],
    [['n9 dominant a2'], { n9: ({ net }) => net('a2') }],
    [['n12 sa1', 'n44 sa0'], { n12: () => 1, n44: () => 0 }],
  ])('%s', async (defects, changes) => {
    const log = await icarusLog(design, changes);
    expect(rowsOf(log).length).toBeGreaterThan(0);
    expect(rowsOf((await runStage(inject, design.files, { defects })).files.failures)).toEqual(rowsOf(log));
    const { candidates, metrics } = await diagnosed(design.files, log);
    expect(metrics.verdict).toBe('explained');
    const suspects = candidates.filter(({ rank }) => rank === 1).flatMap(({ nets }) => nets);
    expect(suspects).toEqual(expect.arrayContaining(Object.keys(changes)));
  });

  it('locates a scan cell whose output is stuck', async () => {
    const { cells } = design.netlist.test.chains[1];
    const { cell, nets } = design.netlist.instances.find(({ name }) => name === cells[5]);
    const output = design.netlist.nets[nets[cell.pins.findIndex(({ direction }) => direction === 'output')]];
    const { candidates } = await diagnosed(design.files, await icarusLog(design, { [output]: () => 1 }));
    expect(candidates[0]).toMatchObject({ model: 'chain', chain: 1, behaviour: 'sa1' });
    expect(Math.abs(candidates[0].position - 5)).toBeLessThanOrEqual(1);
  });
});
