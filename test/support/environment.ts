import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { onTestFinished } from 'vitest';
import { decodeSource } from '../../src/support/text.js';

const benchmarks = resolve(process.env.DFTFLOW_BENCHMARKS ?? '../shared/benchmarks');

/** Use as `it.skipIf(!hasBenchmarks)`. */
export const hasBenchmarks = existsSync(benchmarks);

export const benchmarkPath = (name) => join(benchmarks, name);

export const benchmarkSource = (name) => decodeSource(readFileSync(benchmarkPath(name)), name);

export function hasProgram(name) {
  return (process.env.PATH ?? '').split(delimiter).some((folder) => {
    try {
      accessSync(join(folder, name), constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

/** A folder with the given files, removed when the test ends. */
export function scratchFolder(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'dftflow-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}
