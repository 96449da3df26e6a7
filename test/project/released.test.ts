// What users have stored or written against a release. Add to these fixtures; never change or remove one.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { readManifest } from '../../src/flow/baseline.js';
import { readCatalogue } from '../../src/flow/built-in.js';

const FOLDER = 'test/fixtures/released';
const modules = await Promise.all(
  readdirSync('src/artifacts').map((file) => import(`../../src/artifacts/${file.replace(/\.ts$/, '')}.ts`)),
);
const types = modules.flatMap(Object.values).filter((type) => type.fromDocument);
const stored = readdirSync(FOLDER).filter((file) => file.endsWith('.json') && !file.startsWith('manifest.'));

it('has a stored sample of every artifact', () => {
  expect(new Set(stored.map((file) => file.split('.')[0]))).toEqual(new Set(types.map(({ name }) => name)));
});

it.each(stored)('opens %s whole', (file) => {
  const { version: _, ...document } = JSON.parse(readFileSync(`${FOLDER}/${file}`, 'utf8'));
  const type = types.find(({ name }) => name === document.artifact);
  const value = type.fromDocument(JSON.parse(readFileSync(`${FOLDER}/${file}`, 'utf8')), file);
  expect(JSON.parse(type.write(value, 'again').content)).toMatchObject(document);
});

it('opens a stored manifest', async () => {
  expect(Object.keys((await readManifest(`${FOLDER}/manifest.v1.json`)).stages)).toHaveLength(3);
});

it('keeps every released stage, port, option and metric', () => {
  const catalogue = readCatalogue();
  for (const line of readFileSync(`${FOLDER}/stage-names.txt`, 'utf8').trim().split('\n')) {
    const [stage, part, ...names] = line.split(' ');
    expect(Object.keys(catalogue.get(stage)?.[part] ?? {}), line).toEqual(expect.arrayContaining(names));
  }
});
