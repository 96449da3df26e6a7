import { describe, expect, it } from 'vitest';
import { readBench } from '../../src/formats/bench.js';
import { X } from '../../src/netlist/patterns.js';
import { scanOrder } from '../../src/observable/colouring.js';
import { SequentialModel, sequenceAccess } from '../../src/sequential/model.js';
import { SequentialSimulator } from '../../src/sequential/simulator.js';
import { NEVER_DETECTED } from '../../src/sim/grade.js';
import { simulateResponse } from '../../src/sim/reference.js';
import { Random } from '../../src/support/random.js';
import equivalence from '../../stages/equivalence.js';
import faultSim from '../../stages/fault-sim.js';
import nonScan from '../../stages/non-scan.js';
import observable from '../../stages/observable.js';
import verify from '../../stages/verify.js';
import { mismatchesInIcarus, pinFaults, randomBench, withStuckPin } from '../support/designs.js';
import { hasProgram } from '../support/environment.js';
import { runStage } from '../support/run-stage.js';

const PIPELINE = {
  name: 'p.bench',
  content: 'INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = NAND(a, b)\np = DFF(n)\nq = DFF(p)\ny = XOR(q, a)\n',
};

it.each([1, 2, 3])('detects each fault in the cycle that serial simulation does, seed %i', (seed) => {
  const model = new SequentialModel(sequenceAccess(readBench({ name: 'r.bench', text: randomBench(seed).content })));
  const { circuit, access } = model;
  const { targets } = model.faults().problem;
  const random = new Random(seed);
  const stimuli = Array.from({ length: 20 }, () =>
    Uint8Array.from(access.inputs, (port) => (access.clocks.has(port) ? 1 : random.below(30) ? random.bit() : X)),
  );
  const trace = (forced = undefined) => {
    let state = model.resetState();
    return stimuli.map((stimulus) => {
      const response = simulateResponse(circuit, Uint8Array.from([...stimulus, ...state]), forced);
      state = response.subarray(access.outputs.length);
      return response.subarray(0, access.outputs.length);
    });
  };
  const simulator = new SequentialSimulator(circuit, targets, model.resetState());
  const good = trace();
  expect(stimuli.map((stimulus) => simulator.step(stimulus))).toEqual(good);
  const serial = simulator.first.map((_, fault) => {
    const site = targets.sites[targets.targetStart[fault]];
    if (targets.targetStart[fault] === targets.targetStart[fault + 1]) return -1;
    return trace(new Map([[site >> 1, site & 1]])).findIndex((outputs, at) =>
      outputs.some((value, place) => value + good[at][place] === 1),
    );
  });
  expect(simulator.first).toEqual(serial.map((cycle) => (cycle < 0 ? NEVER_DETECTED : cycle)));
});

it('grades a VCD file, and notices a wrong output in it', async () => {
  const dump = (y) => ({
    name: 'run.vcd',
    content: `$scope module dut $end $var wire 1 c clk $end $var wire 1 a a $end $var wire 1 b b $end $var wire 1 y y $end
      $upscope $end $enddefinitions $end #0 0c 1a 1b xy #1 1c #2 0c #3 1c ${y}y #4 0c #5 1c`,
  });
  const grade = async (y) =>
    (await runStage(faultSim, { netlist: PIPELINE, patterns: dump(y) }, { clock: 'clk' })).metrics;
  const right = await grade(1);
  expect([right.cycles, right.mismatches, right.detected > 0, (await grade(0)).mismatches]).toEqual([3, 0, true, 1]);
});

it("gives Wen and Kinoshita's scan order", () => {
  const order = scanOrder([0, 0, 1, 1, 2, 2, 2, 2], 2);
  expect(order.map(({ flop }) => flop + 1)).toEqual([1, 5, 3, 2, 6, 4, 8, 7]);
});

it('locates a stuck line', async () => {
  const { content } = (await runStage(observable, { netlist: PIPELINE })).files.lines;
  const observed = { name: 'die.csv', content: content.replace(/,[01]+\n$/, (values) => values.replaceAll('1', '0')) };
  expect((await runStage(observable, { netlist: PIPELINE, observed })).files.locations.content).toMatch(
    /^\w+: \w+\/Y sa0\n$/,
  );
  await expect(runStage(observable, { netlist: randomBench(1) }, { form: 'ducp' })).rejects.toThrow(/feedback/);
});

describe.skipIf(!hasProgram('iverilog'))('in Icarus', () => {
  const expectSound = async (source, { netlist, patterns }) => {
    expect((await runStage(equivalence, { source, netlist })).metrics.equivalent).toBe(true);
    expect(await mismatchesInIcarus(netlist, patterns)).toBe(0);
  };

  it.each([undefined, 4])('non-scan at width %s replays, and faults that it claims do fail', async (width) => {
    const source = randomBench(4);
    const { files, outputs, metrics } = await runStage(nonScan, { netlist: source }, { width });
    expect(metrics.testCoverage).toBeGreaterThan(width ? 90 : 99);
    await expectSound(source, files);
    for (const { location, value } of new Random(1)
      .shuffle(pinFaults(outputs.faults).filter(({ code }) => code === 'DS'))
      .slice(0, 6)) {
      const broken = await runStage(verify, {
        netlist: withStuckPin(files.netlist, location, value),
        patterns: files.patterns,
      });
      expect(broken.metrics.mismatches, location).toBeGreaterThan(0);
    }
  });

  it.each([2, 3].flatMap((k) => ['ucp', 'sucp', 'ducp', 'scan'].map((form) => [form, k])))(
    'form %s with k = %i',
    async (form, k) => {
      const source = form === 'ducp' ? PIPELINE : randomBench(k, form === 'ucp' ? { flops: 0 } : {});
      const { files, metrics } = await runStage(observable, { netlist: source }, { form, k });
      expect(metrics.stuckAtCoverage).toBe(100);
      if (form === 'ucp' || form === 'sucp') expect(metrics.stuckOpenCoverage).toBe(100);
      await expectSound(source, files);
    },
  );
});
