import { existsSync, readFileSync, rmSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { type BuildOptions, build, type Metafile } from 'esbuild';
import { listFiles, writeIfChanged } from './files.js';

/** Packages that load WebAssembly or a binary from their own folder, or that are needed as they are installed. */
const EXTERNAL = ['@yowasp/yosys', 'cadical-wasm', 'highs', 'esbuild'];
/** Node takes about a millisecond for each module that it loads, which shows in short runs of these. */
const IN_ONE_FILE = ['stage.worker', 'grade.worker', 'atpg.worker', 'stages/atpg', 'stages/fault-sim'];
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

/** Every run reads all of the text, and the first character beyond ASCII in a comment doubles its size in memory. */
export const COMPACT = { minifyWhitespace: true, lineLimit: 160, charset: 'ascii' } satisfies BuildOptions;

/** The source of each stage in the catalogue. */
export function stageSources(): string[] {
  const lines = readFileSync('stages/index.ts', 'utf8').matchAll(/import\('\.\/([\w/-]+)\.js'\)/g);
  return [...new Set([...lines].map(([, name]) => `stages/${name}.ts`))].filter((path) => existsSync(path));
}

export const workerSources = () => listFiles('src').filter((path) => path.endsWith('.worker.ts'));

/** Bundles the library, each stage and each worker. Other files in `dist` stay. */
export async function buildBundle(): Promise<Metafile> {
  const entries = [
    { in: 'src/index.ts', out: 'index' },
    ...workerSources().map((path) => ({ in: path, out: basename(path, '.ts') })),
    ...stageSources().map((path) => ({ in: path, out: path.replace(/\.ts$/, '') })),
  ];
  const options = {
    ...COMMON,
    outdir: 'dist',
    chunkNames: 'chunks/[name]-[hash]',
    format: 'esm',
    banner: { js: 'const require = (id) => process.getBuiltinModule(id);' },
    metafile: true,
    write: false,
  } satisfies BuildOptions;
  const isWhole = ({ out }: { out: string }) => IN_ONE_FILE.includes(out);
  const split = await build({ ...options, entryPoints: entries.filter((entry) => !isWhole(entry)), splitting: true });
  const whole = await build({ ...options, entryPoints: entries.filter(isWhole), ...COMPACT });
  const outputFiles = [...split.outputFiles, ...whole.outputFiles];
  const metafile = {
    inputs: { ...split.metafile.inputs, ...whole.metafile.inputs },
    outputs: { ...split.metafile.outputs, ...whole.metafile.outputs },
  };
  for (const { path, contents } of outputFiles) writeIfChanged(path, contents);
  const before: string[] = existsSync(OUTPUT_LIST) ? JSON.parse(readFileSync(OUTPUT_LIST, 'utf8')) : [];
  for (const path of before) if (!(path in metafile.outputs)) rmSync(resolve(path), { force: true });
  writeIfChanged(OUTPUT_LIST, JSON.stringify(Object.keys(metafile.outputs)));
  return metafile;
}
