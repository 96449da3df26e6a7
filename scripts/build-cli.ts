import { createHash } from 'node:crypto';
import { chmodSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { type BuildOptions, build, type Metafile, type Plugin } from 'esbuild';
import { COMMON, COMPACT } from './build-bundle.js';
import { listFiles, writeIfChanged } from './files.js';

/** Large packages that a cached run does without. Each becomes a script of its own. */
const APART = ['chokidar', 'execa', 'http-proxy-agent', 'https-proxy-agent', 'listr2'];

const viaLauncher: Plugin = {
  name: 'via-launcher',
  setup(bundler) {
    bundler.onResolve({ filter: new RegExp(`^(${APART.join('|')})$`) }, ({ path, kind }) =>
      kind === 'entry-point' ? undefined : { path: `script:${path}`, external: true },
    );
    bundler.onResolve({ filter: /^ajv(\/dist\/standalone.*)?$/ }, ({ path }) => ({ path, external: true }));
    bundler.onLoad({ filter: /import-file\.ts$/ }, () => ({ contents: 'export const importFile = hostImport;' }));
  },
};

/** Builds `dist/cli.js` and the scripts in `dist/cli` that it runs; `src/cli/launcher.ts` says why. */
export async function buildCli(): Promise<Metafile> {
  const options = { ...COMMON, charset: 'ascii', write: false } satisfies BuildOptions;
  const { outputFiles, metafile } = await build({
    ...options,
    entryPoints: [{ in: 'src/cli/main.ts', out: 'main' }, ...APART.map((name) => ({ in: name, out: name }))],
    outdir: 'dist/cli',
    outExtension: { '.js': '.cjs' },
    format: 'cjs',
    ...COMPACT,
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': 'importMetaUrl' },
    plugins: [viaLauncher],
    metafile: true,
  });
  const hash = createHash('sha256');
  for (const { path, contents } of outputFiles) {
    hash.update(contents);
    writeIfChanged(path, contents);
  }
  const id = hash.digest('hex').slice(0, 12);
  for (const path of listFiles('dist/cli')) {
    if (!path.includes(id) && !outputFiles.some((file) => file.path === resolve(path))) rmSync(path, { force: true });
  }
  const launcher = await build({
    ...options,
    entryPoints: ['src/cli/launcher.ts'],
    format: 'esm',
    define: { BUILD_ID: JSON.stringify(id) },
  });
  writeIfChanged('dist/cli.js', launcher.outputFiles[0].contents);
  chmodSync('dist/cli.js', 0o755);
  return metafile;
}
