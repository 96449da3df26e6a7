// Lets `npm test` and `npm run demo` work in a fresh clone. Plain JavaScript, since it runs before anything is
// installed.
import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync, readFileSync } from 'node:fs';

const { dependencies, devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const missing = Object.keys({ ...dependencies, ...devDependencies }).filter(
  (name) => !existsSync(`node_modules/${name}/package.json`),
);

if (missing.length > 0) {
  // `npm ci` would empty a linked folder, which others may be using.
  if (lstatSync('node_modules', { throwIfNoEntry: false })?.isSymbolicLink()) {
    console.error(`node_modules links to a folder that lacks ${missing.join(', ')}. Install them there.`);
    process.exit(1);
  }
  const command = 'npm ci --include=dev --no-audit --no-fund';
  process.exit(spawnSync(command, { stdio: ['ignore', 2, 2], shell: true }).status ?? 1);
}
