import { closeSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { execa } from 'execa';
import { openInputFile } from '../../src/flow/file-port.js';

/**
 * Runs a stage in this process, through its ports. An input is a path, a `{ name, content }` file, such as
 * another result's `files.PORT`, or a list of those. `context.openFile` looks in `project`, which defaults to the
 * folder of the first input given as a path.
 */
export async function runStage(stage, given = {}, options = {}, project = undefined) {
  const folder = mkdtempSync(join(tmpdir(), 'dftflow-stage-'));
  const logs = [];
  const warnings = [];
  const warn = (message) => warnings.push(message);
  const open = (file, place) => {
    if (typeof file === 'string') return openInputFile(basename(file), file, warn);
    const path = join(folder, place, file.name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, file.content);
    return openInputFile(file.name, path, warn);
  };
  try {
    const inputs = {};
    for (const [name, port] of Object.entries(stage.inputs)) {
      const files = [given[name] ?? []].flat().map((file, index) => open(file, `${name}${index}`));
      const values = await Promise.all(files.map((file) => port.type.read(file)));
      inputs[name] = port.many ? values : values[0];
    }
    const defaults = Object.fromEntries(Object.entries(stage.options).map(([name, schema]) => [name, schema.default]));
    const workDir = join(folder, 'work');
    mkdirSync(workDir);
    const context = {
      workDir,
      threads: 1,
      progress() {},
      log: (line) => logs.push(line),
      warn,
      openFile(name) {
        const firstPath = Object.values(given)
          .flat()
          .find((file) => typeof file === 'string');
        const path = resolve(project ?? (firstPath ? dirname(firstPath) : folder), name);
        return statSync(path, { throwIfNoEntry: false })?.isFile() ? openInputFile(name, path) : undefined;
      },
      async exec(program, args, { cwd = workDir, env } = {}) {
        // One file for both streams, as in the product: two pipes would mix a warning into the middle of other text.
        const path = join(mkdtempSync(join(folder, 'exec-')), 'output');
        const output = openSync(path, 'a');
        const result = await execa(program, args, { cwd, env, stdio: ['ignore', output, output], reject: false });
        closeSync(output);
        return { exitCode: result.exitCode ?? -1, output: readFileSync(path, 'utf8'), timedOut: false };
      },
    };
    const result = await stage.run({ inputs, options: { ...defaults, ...options }, context });
    // The folder of a streamed output is about to go.
    for (const [name, value] of Object.entries(result.outputs))
      if (value?.writtenTo) result.outputs[name] = { name: value.name, content: value.content };
    const written = Object.entries(result.outputs).filter(([, value]) => value !== undefined);
    const files = Object.fromEntries(
      written.map(([name, value]) => [name, stage.outputs[name].type.write(value, name)]),
    );
    return { ...result, files, logs, warnings };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
