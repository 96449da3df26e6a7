import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, it } from 'vitest';

/** From the bottom up. Any other folder in `src` is a domain folder, and those may use each other. */
const LAYERS = ['support', 'netlist', 'sim', 'domain', 'artifacts', 'stages'];
const NAMED = [...LAYERS, 'flow', 'cli', 'generated', 'solvers', 'index.ts'];
/** What declaring a stage or a port takes. */
const STAGE_INTERFACE = /^src\/flow\/(stage|file-port|files|names)\.js$/;

function areaOf(path) {
  const [top, folder] = path.split('/');
  return top !== 'src' ? top : NAMED.includes(folder) ? folder : 'domain';
}

function isAllowed(file, target, typeOnly) {
  const [from, to] = [areaOf(file), areaOf(target)];
  if (from === to || to === 'support' || from === 'index.ts') return true;
  if (from === 'flow' || from === 'cli')
    return to === 'flow' || /(generated|schemas)\/(pipeline|manifest)\./.test(target);
  if (to === 'flow') return (from === 'stages' || from === 'artifacts') && STAGE_INTERFACE.test(target);
  if (to === 'generated') return typeOnly || LAYERS.indexOf(from) >= LAYERS.indexOf('domain');
  // The type of a stored artifact may serve as the domain's own.
  if (from === 'domain' && to === 'artifacts') return typeOnly;
  if (to === 'solvers') return LAYERS.indexOf(from) >= LAYERS.indexOf('sim');
  return LAYERS.includes(to) && LAYERS.indexOf(to) < LAYERS.indexOf(from);
}

function wrongImports(file, text) {
  const imports = [...text.matchAll(/(?:^(?:import|export)( type)?\b[^;]*?from |import\()'(\.[^']+)'/gm)];
  return imports
    .map(([, type, path]) => ({ target: posix.join(posix.dirname(file), path), typeOnly: type !== undefined }))
    .filter(({ target, typeOnly }) => !isAllowed(file, target, typeOnly))
    .map(({ target }) => `${file} imports ${target}`);
}

it('has imports that point one way', () => {
  const files = ['src', 'stages'].flatMap((top) =>
    readdirSync(top, { recursive: true }).map((name) => `${top}/${name.replaceAll('\\', '/')}`),
  );
  const sources = files.filter((file) => file.endsWith('.ts') && areaOf(file) !== 'generated');
  expect(sources.flatMap((file) => wrongImports(file, readFileSync(file, 'utf8')))).toEqual([]);
});

it.each([
  ['src/flow/x.ts', '../netlist/netlist.js'],
  ['src/flow/x.ts', '../cli/main.js'],
  ['src/netlist/x.ts', '../sim/kernel.js'],
  ['src/sim/x.ts', '../atpg/search.js'],
  ['src/atpg/x.ts', '../artifacts/patterns.js'],
  ['stages/x.ts', '../src/flow/run.js'],
])('would notice %s importing %s', (file, path) => {
  expect(wrongImports(file, `import { x } from '${path}';`)).toHaveLength(1);
});
