import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { planPipeline, runPipeline } from '../../dist/index.js';
import { readOutputs, shellStage, writePipeline } from '../support/cli.js';
import { scratchFolder } from '../support/environment.js';

const FILES = 3;
const small = fc.nat(5);
const stage = fc.record({
  operation: fc.constantFrom('cat', 'sort -u', 'wc -c', 'grep -v 3'),
  files: fc.uniqueArray(fc.nat(FILES - 1), { maxLength: 2 }),
  from: fc.uniqueArray(small, { maxLength: 2 }),
});
const edit = fc.oneof(
  {
    weight: 3,
    arbitrary: fc.record({
      kind: fc.constant('write'),
      file: fc.nat(FILES - 1),
      value: fc.constantFrom('1', '2', '3', '11'),
    }),
  },
  fc.record({ kind: fc.constant('replace'), place: small, stage }),
  fc.record({ kind: fc.constant('add'), stage }),
  fc.record({ kind: fc.constantFrom('drop', 'tamper', 'delete'), place: small }),
);

const needsOf = ({ from }, index) => (index === 0 ? [] : [...new Set(from.map((other) => other % index))]);

/** What each operation gives, worked out apart from dftflow; `undefined` is a failure. */
function evaluate(operation, text) {
  const lines = text.split('\n').slice(0, -1);
  if (operation === 'cat') return text;
  if (operation === 'wc -c') return `${text.length}\n`;
  const kept = operation === 'sort -u' ? [...new Set(lines)].sort() : lines.filter((line) => !line.includes('3'));
  return operation === 'grep -v 3' && kept.length === 0 ? undefined : kept.map((line) => `${line}\n`).join('');
}

/** The outputs of a clean run, and the status of each stage if only what was never computed runs. */
function model(stages, files, computed) {
  const outputs = {};
  const statuses = {};
  for (const [index, entry] of stages.entries()) {
    const inputs = [
      ...entry.files.map((file) => [`f${file}`, files[file]]),
      ...needsOf(entry, index).map((need) => [need, outputs[`s${need}/out.txt`]]),
    ];
    const ready = inputs.every(([, text]) => text !== undefined);
    const output = ready
      ? evaluate(entry.operation, `0\n`.repeat(Number(inputs.length === 0)) + inputs.map(([, text]) => text).join(''))
      : undefined;
    const work = JSON.stringify([index, entry.operation, inputs]);
    statuses[`s${index}`] = !ready
      ? 'skipped'
      : output === undefined
        ? 'failed'
        : computed.has(work)
          ? 'cached'
          : 'ran';
    if (output === undefined) continue;
    computed.add(work);
    outputs[`s${index}/out.txt`] = output;
  }
  return { outputs, statuses };
}

function toPipeline(stages) {
  const entries = stages.map((entry, index) => {
    const src = [...entry.files.map((file) => `f${file}`), ...needsOf(entry, index).map((need) => `$s${need}.out`)];
    const script = `${src.length > 0 ? 'cat {src}' : 'echo 0'} | ${entry.operation} > out.txt # ${index}`;
    return [`s${index}`, shellStage(script, { src })];
  });
  return Object.fromEntries(entries);
}

it('gives the result of a clean run after any edits, and runs nothing needlessly', async () => {
  const property = fc.asyncProperty(
    fc.array(stage, { minLength: 3, maxLength: 6 }),
    fc.array(edit, { minLength: 5, maxLength: 8 }),
    async (first, edits) => {
      const folder = scratchFolder();
      const out = join(folder, 'dftflow-out');
      const stages = [...first];
      const files = Array.from({ length: FILES }, () => '1\n');
      const computed = new Set();
      for (const change of [{}, ...edits]) {
        const place = change.place % stages.length;
        if (change.kind === 'write') files[change.file] = `${change.value}\n`;
        if (change.kind === 'replace') stages[place] = change.stage;
        if (change.kind === 'add') stages.push(change.stage);
        if (change.kind === 'drop' && stages.length > 1) stages.pop();
        if (change.kind === 'delete') rmSync(join(out, `s${place}`), { recursive: true, force: true });
        if (change.kind === 'tamper' && `s${place}/out.txt` in readOutputs(out))
          writeFileSync(join(out, `s${place}/out.txt`), '9\n');
        for (const [index, text] of files.entries()) writeFileSync(join(folder, `f${index}`), text);
        writePipeline(folder, toPipeline(stages));
        const plan = await planPipeline(folder);
        const manifest = await runPipeline(folder);
        const statuses = Object.fromEntries(manifest.stages.map(({ id, status }) => [id, status]));
        expect({ outputs: readOutputs(out), statuses }).toEqual(model(stages, files, computed));
        expect(plan.filter(({ id, action }) => action === 'cached' && statuses[id] !== 'cached')).toEqual([]);
      }
      await runPipeline(folder, { out: join(folder, 'clean'), cache: join(folder, 'clean-cache') });
      expect(readOutputs(out)).toEqual(readOutputs(join(folder, 'clean')));
    },
  );
  await fc.assert(property, { numRuns: 15 });
});
