import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { dftflowJson } from '../support/cli.js';
import { hasProgram, scratchFolder } from '../support/environment.js';

/** The outside programs that a pipeline runs, by what its text says. */
const PROGRAMS = { iverilog: /uses: verify/, yosys: /tool: yosys|\[yosys\b/, 'berkeley-abc': /berkeley-abc/ };

const examples = readdirSync('examples').filter((name) => existsSync(join('examples', name, 'dftflow.yaml')));

describe('examples', () => {
  for (const name of examples) {
    const text = readFileSync(join('examples', name, 'dftflow.yaml'), 'utf8');
    const lacking = Object.entries(PROGRAMS).some(([program, mention]) => mention.test(text) && !hasProgram(program));
    it.skipIf(lacking)(`${name} passes, and is then all cached`, async () => {
      // All of them are copied, since one may use another's design.
      const folder = scratchFolder();
      cpSync('examples', folder, {
        recursive: true,
        filter: (path) => !['.dftflow', 'dftflow-out'].includes(basename(path)),
      });
      const first = await dftflowJson(folder, ['run', name]);
      expect(first.status, first.stderr).toBe(0);
      expect(new Set(Object.values((await dftflowJson(folder, ['run', name])).statuses))).toEqual(new Set(['cached']));
    });
  }
});
