import fc from 'fast-check';
import { expect, it } from 'vitest';
import { generateTests } from '../../src/atpg/engine.js';
import { Prover } from '../../src/atpg/prover.js';
import { PatternSearch } from '../../src/atpg/search.js';
import { CircuitBuilder, FALSE } from '../../src/logic/circuit.js';
import { foldHeld } from '../../src/logic/fold-held.js';
import { buildNetwork } from '../../src/logic/network.js';
import { Simulator } from '../../src/logic/simulator.js';
import { faultCount, NO_SITE, selectFaults, stuckAtTargets, TargetsBuilder } from '../../src/logic/targets.js';
import { Random } from '../../src/support/random.js';
import { allStimuli, detects, randomProblem } from '../support/random-circuit.js';

function multiply(builder, a, b) {
  const sum = new Array(a.length + b.length).fill(FALSE);
  b.forEach((factor, row) => {
    let carry = FALSE;
    a.forEach((bit, column) => {
      const [x, y] = [builder.and([bit, factor]), sum[row + column]];
      sum[row + column] = builder.xor([x, y, carry]);
      carry = builder.or([builder.and([x, y]), builder.and([carry, builder.xor([x, y])])]);
    });
    sum[row + a.length] = carry;
  });
  return sum;
}

function withOperands(bits, build) {
  const builder = new CircuitBuilder();
  const [a, b] = [0, 1].map(() => Array.from({ length: bits }, () => builder.input()));
  const sites = Int32Array.from(build(builder, a, b));
  return { circuit: builder.build(), targets: stuckAtTargets(sites) };
}

/** The first fault needs a * b to differ from b * a, which takes thousands of conflicts to rule out. The second is easy. */
const commutativity = () =>
  withOperands(6, (builder, a, b) => {
    const other = multiply(builder, b, a);
    const alarm = builder.line(
      builder.or(multiply(builder, a, b).map((bit, place) => builder.xor([bit, other[place]]))),
    );
    builder.output(alarm);
    return [alarm, alarm ^ 1];
  });

it('aborts a fault at the limit and says so, and proves it redundant with a higher one', async () => {
  expect((await generateTests(commutativity(), { abortLimit: 50 })).codes).toEqual(['AB', 'DS']);
  expect((await generateTests(commutativity())).codes).toEqual(['UR', 'DS']);
});

it('finishes the easy faults before it spends larger budgets on a hard one', async () => {
  const heard = [];
  await generateTests(commutativity(), { progress: (message) => heard.push(message) });
  const budgets = heard.flatMap((message) => /^1 patterns, 1 faults left, trying (\d+)/.exec(message)?.[1] ?? []);
  // With one fault left, the budget between these is skipped.
  expect([...new Set(budgets)].slice(0, 2)).toEqual(['1000', '100000']);
});

it('finds a test that takes factoring a number', async () => {
  const problem = withOperands(12, (builder, a, b) => {
    const match = builder.line(
      builder.and(multiply(builder, a, b).map((bit, place) => bit ^ 1 ^ (((3001 * 3929) >> place) & 1))),
    );
    builder.output(match);
    return [match];
  });
  const { stimuli } = await generateTests(problem);
  const factors = [0, 12].map((first) =>
    stimuli[0].slice(first, first + 12).reduce((sum, bit, place) => sum + (bit << place), 0),
  );
  expect(factors.sort()).toEqual([3001, 3929]);
});

it('decides by the search alone, through restarts and short jumps, what brute force does', () => {
  const BITS = 5;
  const outcomes = { added: 0, impossible: 0 };
  fc.assert(
    fc.property(fc.nat(), (seed) => {
      const random = new Random(seed);
      const problem = withOperands(BITS, (builder, ...operands) => {
        // Each decision implies much, as a processor's select lines do, so that a long jump back is not worth it.
        for (const input of operands.flat())
          for (let copy = 0; copy < 200; copy++)
            builder.output(builder.and([input ^ (copy & 1), random.pick(operands[0])]));
        const [a, b] = operands.map((bits) => bits.map((bit) => builder.line(bit)));
        const other = multiply(builder, b, a);
        const product = multiply(builder, a, b);
        // The two sides differ in one bit, for one value of `a` and `b`.
        const rare = builder.and([...a, ...b].map((bit) => bit ^ random.bit()));
        const differences = product.map((bit, place) =>
          builder.line(builder.xor([bit, other[place], place === BITS ? rare : FALSE])),
        );
        builder.output(builder.or(differences));
        return [...differences, ...a];
      });
      const search = new PatternSearch(buildNetwork(problem.circuit, problem.targets));
      const testable = testableFaults(search.network);
      for (let fault = 0; fault < faultCount(problem.targets); fault++) {
        search.begin();
        const outcome = search.add(fault, 100_000);
        expect(outcome === 'blocked' ? 'impossible' : outcome).toBe(testable.has(fault) ? 'added' : 'impossible');
        if (outcome === 'added') expect(detects(problem, fault, search.stimulus())).toBe(true);
        outcomes[outcome]++;
      }
    }),
    { numRuns: 6 },
  );
  expect(Math.min(outcomes.added, outcomes.impossible)).toBeGreaterThan(6);
});

it('squeezes the tests of a multiplier at high effort, and loses no fault', async () => {
  const problem = withOperands(6, (builder, a, b) => {
    for (const bit of multiply(builder, a, b)) builder.output(bit);
    return Array.from({ length: 2 * builder.kinds.length - 2 }, (_, literal) => literal + 2);
  });
  const [fast, high] = [
    await generateTests(problem, { effort: 'fast' }),
    await generateTests(problem, { effort: 'high' }),
  ];
  expect(high.codes).toEqual(fast.codes);
  expect(high.stimuli.length).toBeLessThanOrEqual(fast.stimuli.length);
});

it('solves random clause sets as brute force does', () => {
  const VARIABLES = 12;
  fc.assert(
    fc.property(fc.nat(), (seed) => {
      const random = new Random(seed);
      const builder = new CircuitBuilder();
      const inputs = Array.from({ length: VARIABLES }, () => builder.input());
      const clauses = Array.from({ length: 58 }, () => [0, 1, 2].map(() => [random.below(VARIABLES), random.bit()]));
      const conditions = clauses.map((clause) => builder.or(clause.map(([input, value]) => inputs[input] ^ value ^ 1)));
      const targets = new TargetsBuilder();
      targets.add([{ site: NO_SITE, conditions }]);
      const satisfies = (bits) => clauses.every((clause) => clause.some(([input, value]) => bits[input] === value));
      const decision = new Prover(new PatternSearch(buildNetwork(builder.build(), targets.build()))).decide(
        0,
        10_000,
        seed,
      );
      expect(decision === 'impossible' ? !allStimuli(VARIABLES).some(satisfies) : satisfies(decision)).toBe(true);
    }),
    { numRuns: 40 },
  );
});

/** By simulating every stimulus. */
function testableFaults(network) {
  const simulator = new Simulator(network);
  const testable = new Set();
  for (const stimuli = allStimuli(network.inputs.length); stimuli.length > 0; ) {
    simulator.load(stimuli.splice(0, simulator.width));
    simulator.detect(network.faultOrder, (fault) => testable.add(fault));
  }
  return testable;
}

it('never refutes in a window a fault that has a test, whatever the window', () => {
  let refutedInPart = 0;
  fc.assert(
    fc.property(fc.nat(), fc.boolean(), fc.nat(12), fc.nat(12), (seed, unknowns, cone, fanin) => {
      const { circuit, targets } = randomProblem(seed, { unknowns, inputs: 8, gates: 50 });
      const network = buildNetwork(circuit, targets);
      const testable = testableFaults(network);
      const { formula } = new PatternSearch(network);
      for (let fault = 0; fault < faultCount(targets); fault++) {
        const isExact = formula.encode(fault, cone, fanin, seed);
        const isRefuted = formula.solveFormula(10_000) === 1;
        if (isRefuted || isExact) expect(testable.has(fault)).toBe(!isRefuted);
        if (isRefuted && !isExact) refutedInPart++;
      }
    }),
    { numRuns: 60 },
  );
  expect(refutedInPart).toBeGreaterThan(100);
});

it('detects the same with held logic folded away, whichever faults are left out', () => {
  let edgesSaved = 0;
  fc.assert(
    fc.property(fc.nat(), (seed) => {
      const random = new Random(seed);
      const { circuit, targets: all } = randomProblem(seed, { unknowns: true, conditions: true, inputs: 4, gates: 20 });
      const targets = selectFaults(
        all,
        Array.from({ length: 12 }, () => random.below(faultCount(all))),
      );
      const folded = foldHeld(circuit, targets.sites);
      edgesSaved += circuit.fanins.length - folded.fanins.length;
      const expected = [...Array(12).keys()].filter((fault) =>
        allStimuli(4).some((stimulus) => detects({ circuit, targets }, fault, stimulus)),
      );
      expect(testableFaults(buildNetwork(folded, targets))).toEqual(new Set(expected));
    }),
    { numRuns: 60 },
  );
  expect(edgesSaved).toBeGreaterThan(60);
});
