import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { basename, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Metafile } from 'esbuild';
import type { StageIndex } from '../src/flow/built-in.js';
import { declare } from '../src/flow/declare.js';
import { editorSchema } from '../src/flow/editor-schema.js';
import { hashFile, sha256 } from '../src/flow/hash.js';
import { stageSources, workerSources } from './build-bundle.js';
import { listFiles, writeIfChanged } from './files.js';

/** It copies inputs and writes outputs for every stage, so it is part of each one's code. */
const RUNNER = 'src/flow/executors/stage.worker.ts';

/** Writes `dist/stages.json` and the schema for editors. */
export async function buildStageIndex(metafile: Metafile): Promise<void> {
  const stages: StageIndex['stages'] = [];
  for (const source of stageSources()) {
    const module = source.replace(/\.ts$/, '.js');
    const { default: stage } = await import(pathToFileURL(resolve('dist', module)).href);
    stages.push({ ...declare(stage), module, ...codeOf(source, metafile) });
  }
  stages.sort((a, b) => (a.name < b.name ? -1 : 1));
  const index: StageIndex = { library: codeOf('src/index.ts', metafile).codeHash, stages };
  writeIfChanged('dist/stages.json', JSON.stringify(index));
  writeIfChanged('dist/pipeline.schema.json', `${JSON.stringify(editorSchema(stages), null, 2)}\n`);
}

/** Follows imports from an entry, and from there the workers and the shipped data that the code names. */
function codeOf(entry: string, { inputs }: Metafile): { codeHash: string; packages: string[] } {
  const files = new Set([entry, RUNNER]);
  const packages = new Set<string>();
  const workers = workerSources();
  const kernels = listFiles('dist').filter((path) => path.endsWith('.wasm'));
  for (const file of files) {
    for (const { path, external } of inputs[file]?.imports ?? []) {
      if (!external) files.add(path);
      else if (!isBuiltin(path) && /^[@\w]/.test(path)) packages.add(/^(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? path);
    }
    if (!/^(src|stages)\/.*\.ts$/.test(file)) continue;
    const text = readFileSync(file, 'utf8');
    for (const worker of workers) if (text.includes(basename(worker, '.ts'))) files.add(worker);
    for (const [, folder] of text.matchAll(/(?<!function )\bpackagePath\(\s*('dist')?/g)) {
      for (const data of folder ? kernels : listFiles('lib')) files.add(data);
    }
  }
  const hashes = [...files].sort().map((file) => `${file} ${hashOf(file)}`);
  return { codeHash: sha256(hashes.join('\n')), packages: [...packages].sort() };
}

const hashes = new Map<string, string | null>();

function hashOf(file: string): string | null {
  // esbuild lists a JSON import with its attributes.
  if (!hashes.has(file)) hashes.set(file, hashFile(file.replace(/ with \{.*$/, '')));
  return hashes.get(file) ?? null;
}
