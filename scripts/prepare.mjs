// npm runs this before it packs, also for an install from git. Plain JavaScript, since nothing may be installed yet.
import { spawnSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';

// It also runs after an install in the checkout. `npm ci`, or an install without the tools, should only install.
const { npm_command: command } = process.env;
const onlyInstalling = command === 'ci' || (command === 'install' && !existsSync('node_modules/tsx'));

if (!onlyInstalling) {
  rmSync('dist/types', { recursive: true, force: true });
  // Standard output stays free for `npm pack --json`.
  const { status } = spawnSync('npm run build && tsc -p tsconfig.types.json', { stdio: ['ignore', 2, 2], shell: true });
  process.exit(status ?? 1);
}
