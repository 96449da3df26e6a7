import { existsSync, readFileSync, rmSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { type BuildOptions, build, type Metafile } from 'esbuild';
import { listFiles, writeIfChanged } from './files.js';

/** Packages that load WebAssembly or a binary from their own folder, or that are needed as they are installed. */
const EXTERNAL = ['@yowasp/yosys', 'cadical-wasm', 'highs', 'esbuild'];
const OUTPUT_LIST = 'dist/.bundled.json';

export const COMMON = {
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  // Names stay, for stack traces and profiles.
  minifySyntax: true,
  external: EXTERNAL,
  // The ES module build sheds what is not used; the one for Node is CommonJS.
  alias: { yaml: './node_modules/yaml/browser/index.js' },
  preserveSymlinks: true,
  logLevel: 'warning',
} satisfies BuildOptions;

/** The source of each stage in the catalogue. */
export function stageSources(): string[] {
  const lines = readFileSync('stages/index.ts', 'utf8').matchAll(/import\('\.\/([\w/-]+)\.js'\)/g);
  return [...new Set([...lines].map(([, name]) => `stages/${name}.ts`))].filter((path) => existsSync(path));
}

export const workerSources = () => listFiles('src').filter((path) => path.endsWith('.worker.ts'));

/** Bundles the library, each stage and each worker. Other files in `dist` stay. */
export async function buildBundle(): Promise<Metafile> {
  const { outputFiles, metafile } = await build({
    ...COMMON,
    entryPoints: [
      { in: 'src/index.ts', out: 'index' },
      ...workerSources().map((path) => ({ in: path, out: basename(path, '.ts') })),
      ...stageSources().map((path) => ({ in: path, out: path.replace(/\.ts$/, '') })),
    ],
    outdir: 'dist',
    chunkNames: 'chunks/[name]-[hash]',
    splitting: true,
    format: 'esm',
    banner: { js: 'const require = (id) => process.getBuiltinModule(id);' },
    metafile: true,
    write: false,
  });
  for (const { path, contents } of outputFiles) writeIfChanged(path, contents);
  const before: string[] = existsSync(OUTPUT_LIST) ? JSON.parse(readFileSync(OUTPUT_LIST, 'utf8')) : [];
  for (const path of before) if (!(path in metafile.outputs)) rmSync(resolve(path), { force: true });
  writeIfChanged(OUTPUT_LIST, JSON.stringify(Object.keys(metafile.outputs)));
  return metafile;
}
