import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { buildKernel, KERNELS } from './build-kernel.js';
import { listFiles, writeIfChanged } from './files.js';

/** Does a step unless its outputs are there and its inputs are as they were. Steps load their tools on demand. */
async function step(name: string, inputs: string[], outputs: string[], work: () => Promise<void>): Promise<void> {
  const hash = createHash('sha256');
  for (const path of inputs) hash.update(`${path}\0`).update(readFileSync(path));
  const stamp = hash.digest('hex');
  const stampFile = `dist/.${name}.stamp`;
  if ([stampFile, ...outputs].every(existsSync) && readFileSync(stampFile, 'utf8') === stamp) return;
  rmSync(stampFile, { force: true });
  await work();
  writeIfChanged(stampFile, stamp);
}

const schemas = listFiles('schemas');
const generated = schemas.map((path) => path.replace(/^schemas\/(.*)\.schema\.json$/, 'src/generated/$1.ts'));
await step('schemas', [...schemas, 'scripts/build-schemas.ts', 'package-lock.json'], generated, async () => {
  await (await import('./build-schemas.js')).buildSchemas();
});

const assembly = [...listFiles('src').filter((path) => path.includes('/assembly/')), 'scripts/build-kernel.ts'];
const kernels = KERNELS.map(({ file }) => file);
await step('kernel', assembly, kernels, async () => {
  for (const kernel of KERNELS) await buildKernel(kernel);
});

const sources = [
  ...['src', 'stages', 'scripts', 'lib'].flatMap(listFiles),
  ...schemas,
  ...kernels,
  'package-lock.json',
];
await step('bundle', sources, ['dist/cli.js', 'dist/index.js', 'dist/stages.json'], async () => {
  const metafile = await (await import('./build-bundle.js')).buildBundle();
  const cliMetafile = await (await import('./build-cli.js')).buildCli();
  (await import('./build-notices.js')).buildNotices([metafile, cliMetafile]);
  await (await import('./build-stage-index.js')).buildStageIndex(metafile);
});
