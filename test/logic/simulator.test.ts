import fc from 'fast-check';
import { expect, it } from 'vitest';
import { X } from '../../src/design/patterns.js';
import { gradeInThreads } from '../../src/logic/grade-threads.js';
import { buildNetwork } from '../../src/logic/network.js';
import { simulateResponse } from '../../src/logic/reference.js';
import { Simulator } from '../../src/logic/simulator.js';
import { faultCount, selectFaults } from '../../src/logic/targets.js';
import { Random } from '../../src/support/random.js';
import { allStimuli, detects, randomProblem } from '../support/random-circuit.js';

it('agrees with plain simulation on every fault and pattern, at both widths and with unknown values', () => {
  fc.assert(
    fc.property(
      fc.nat(),
      fc.constantFrom(128, 512),
      fc.boolean(),
      fc.boolean(),
      (seed, width, unknowns, unknownInputs) => {
        const problem = randomProblem(seed, { unknowns, conditions: true, gates: 20 });
        const random = new Random(seed);
        const stimuli = Array.from({ length: width - random.below(40) }, () =>
          Uint8Array.from(problem.circuit.inputs, () => (unknownInputs && random.below(6) === 0 ? 2 : random.bit())),
        );
        const simulator = new Simulator(buildNetwork(problem.circuit, problem.targets), { width, unknownInputs });
        simulator.load(stimuli);
        expect(simulator.responses()).toEqual(stimuli.map((stimulus) => simulateResponse(problem.circuit, stimulus)));
        const faults = [...Array(faultCount(problem.targets)).keys()];
        const found = new Map();
        simulator.detect(simulator.sortFaults(faults), (fault, masks, at) =>
          found.set(fault, masks.slice(at, at + simulator.words)),
        );
        for (const fault of faults) {
          const sample = Array.from({ length: 12 }, () => random.below(width));
          const claimed = sample.map((index) => (((found.get(fault)?.[index >> 5] ?? 0) >> index) & 1) === 1);
          expect(claimed).toEqual(
            sample.map((index) => index < stimuli.length && detects(problem, fault, stimuli[index])),
          );
        }
      },
    ),
    { numRuns: 60 },
  );
});

it('gives exact masks for a few late faults, at a cost that owes nothing to earlier patterns', () => {
  fc.assert(
    fc.property(fc.nat(), fc.boolean(), (seed, unknowns) => {
      const random = new Random(seed);
      const { circuit, targets: all } = randomProblem(seed, { unknowns, conditions: true, inputs: 7, gates: 60 });
      const late = Array.from({ length: 30 }, () => faultCount(all) - 1 - random.below(faultCount(all) / 2));
      const problem = { circuit, targets: selectFaults(all, late) };
      const network = buildNetwork(circuit, problem.targets);
      const stimuli = Array.from({ length: 32 }, () => Uint8Array.from(circuit.inputs, () => random.bit()));
      const run = (simulator, patterns) => {
        const before = simulator.work;
        simulator.load(patterns);
        return { ...simulator.detections(network.faultOrder), work: simulator.work - before };
      };
      const used = new Simulator(network);
      run(used, allStimuli(7));
      const { faults, masks, words, work } = run(used, stimuli);
      expect(work).toBe(run(new Simulator(network), stimuli).work);
      for (const fault of late.keys()) {
        const mask = faults.includes(fault) ? masks[faults.indexOf(fault) * words] : 0;
        expect(stimuli.map((_, place) => ((mask >> place) & 1) === 1)).toEqual(
          stimuli.map((stimulus) => detects(problem, fault, stimulus)),
        );
      }
    }),
    { numRuns: 30 },
  );
});

it('varies a parent as rarely as asked, fills its open bits, and leaves preferred inputs alone', () => {
  const { circuit, targets } = randomProblem(1, { unknowns: true, inputs: 600 });
  const random = new Random(1);
  const parent = Uint8Array.from(circuit.inputs, (_, input) => (input < 500 ? random.bit() : X));
  const preferred = Uint8Array.of(1 - parent[0], X, 1 - parent[2]);
  const simulator = new Simulator(buildNetwork(circuit, targets));
  const rarities = [1, 2, 3, 4, 5, 6];
  simulator.loadMutants(
    rarities.map((rarity) => ({ parent, rarity, seed: random.word() })),
    preferred,
  );
  const stimuli = Array.from({ length: 32 * rarities.length }, (_, place) => simulator.stimulusAt(place));
  expect(simulator.responses()).toEqual(stimuli.map((stimulus) => simulateResponse(circuit, stimulus)));
  expect(stimuli.filter((bits) => bits[0] !== preferred[0] || bits[2] !== preferred[2])).toEqual([]);
  rarities.forEach((rarity, word) => {
    const family = stimuli.slice(32 * word, 32 * word + 32);
    const share = (from, to, test) =>
      family.flatMap((bits) => [...bits.keys()].slice(from, to).filter((at) => test(bits[at], at))).length /
      32 /
      (to - from);
    expect(Math.log2(share(3, 500, (bit, at) => bit !== parent[at]))).toBeCloseTo(-rarity, 0);
    expect(share(500, 600, (bit) => bit === 1)).toBeCloseTo(0.5, 1);
  });
});

it('lists exactly the outputs that a fault changes', () => {
  fc.assert(
    fc.property(fc.nat(), fc.boolean(), (seed, unknowns) => {
      const { circuit, targets } = randomProblem(seed, { unknowns });
      const random = new Random(seed);
      const stimulus = Uint8Array.from(circuit.inputs, () => random.bit());
      const network = buildNetwork(circuit, targets);
      const simulator = new Simulator(network);
      simulator.load([stimulus]);
      const good = simulateResponse(circuit, stimulus);
      targets.sites.forEach((site, target) => {
        if (network.targetNode[target] < 0) return;
        const nodes = new Set();
        simulator.trace(target, (node, masks, at) => masks[at] & 1 && nodes.add(node));
        const faulty = simulateResponse(circuit, stimulus, new Map([[site >> 1, site & 1]]));
        expect(Array.from(network.outputs, (literal) => nodes.has(literal >> 1))).toEqual(
          Array.from(good, (value, place) => value + faulty[place] === 1),
        );
      });
    }),
    { numRuns: 30 },
  );
});

it('finds the same first detections with one thread and with three', async () => {
  const { circuit, targets } = randomProblem(5, { inputs: 200, gates: 3000 });
  const network = buildNetwork(circuit, targets);
  const stimuli = { count: 1_500_000, seed: 3 };
  const alone = await gradeInThreads(network, stimuli, 1);
  expect(alone.some((pattern) => pattern > 512 && pattern < stimuli.count)).toBe(true);
  expect(await gradeInThreads(network, stimuli, 3)).toEqual(alone);
});
