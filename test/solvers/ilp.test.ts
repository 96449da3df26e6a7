import fc from 'fast-check';
import { expect, it } from 'vitest';
import { minimise } from '../../src/solvers/ilp.js';

it('solves knapsacks as well as trying every subset', async () => {
  const items = fc.array(fc.tuple(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 1, max: 20 })), { maxLength: 8 });
  await fc.assert(
    fc.asyncProperty(items, async (drawn) => {
      const total = (mask, field) => drawn.reduce((sum, item, at) => sum + ((mask >> at) & 1) * item[field], 0);
      const best = Math.max(
        ...Array.from({ length: 1 << drawn.length }, (_, mask) => (total(mask, 0) <= 30 ? total(mask, 1) : 0)),
      );
      const result = await minimise({
        variables: drawn.map(([, value]) => ({ cost: -value })),
        constraints: [{ terms: drawn.map(([weight], at) => [at, weight]), atMost: 30 }],
        start: drawn.map(() => 0),
      });
      expect(result.status).toBe('optimal');
      expect(result.cost + best).toBe(0);
    }),
    { numRuns: 20 },
  );
});

it('adds up repeated terms, and reports what cannot be met', async () => {
  const constraints = [
    {
      terms: [
        [0, 1],
        [0, 1],
      ],
      atLeast: 3,
      atMost: 3,
    },
  ];
  expect(await minimise({ variables: [{ upper: 5 }], constraints })).toEqual({ status: 'infeasible' });
  expect(await minimise({ variables: [{ upper: 5, continuous: true }], constraints })).toMatchObject({ values: [1.5] });
});
