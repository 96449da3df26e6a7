import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { validate } from '../../src/generated/manifest.js';
import {
  dftflow,
  dftflowJson,
  gate,
  isRunning,
  joinStage,
  openGate,
  pidIn,
  pipelineText,
  readOutput,
  shellStage,
  startDftflow,
  until,
  writePipeline,
} from '../support/cli.js';
import { hasProgram, scratchFolder } from '../support/environment.js';

describe('running', () => {
  it('runs independent stages at once', async () => {
    const folder = scratchFolder();
    writePipeline(folder, {
      a: shellStage(`${gate(folder, 'a')}; : > out.txt`),
      b: shellStage(`${gate(folder, 'b')}; : > out.txt`),
    });
    const run = startDftflow(folder, ['run', '--jobs', '2']);
    for (const name of ['a', 'b']) await pidIn(join(folder, `${name}.pid`));
    for (const name of ['a', 'b']) openGate(folder, name);
    expect((await run.ended).stdout).toMatch(/Passed: 2 ran/);
  });

  it('skips only the dependants of a failure, and removes their old outputs', async () => {
    const check = shellStage('echo checking; grep good {src} > out.txt', { src: 'a.txt' });
    const stages = {
      check,
      next: joinStage('$check.out'),
      last: joinStage('$next.out', '$apart.out'),
      apart: joinStage('a.txt'),
    };
    const folder = scratchFolder({ 'a.txt': 'good\n', 'dftflow.yaml': pipelineText(stages) });
    await dftflow(folder, ['run']);
    writeFileSync(join(folder, 'a.txt'), 'bad\n');
    const failed = await dftflowJson(folder);
    expect(failed).toMatchObject({
      status: 1,
      ok: false,
      statuses: { check: 'failed', next: 'skipped', last: 'skipped', apart: 'ran' },
    });
    expect(failed.stderr).toMatch(
      /\[check\] \| checking[\s\S]*error: check: dftflow.yaml:4:3: sh exited with status 1/,
    );
    expect(['check', 'next', 'last'].filter((id) => existsSync(join(folder, 'dftflow-out', id)))).toEqual([]);
    expect((await dftflowJson(folder)).stages.check).toMatchObject({
      status: 'failed',
      reasons: ['it did not succeed last time'],
    });
  });

  it('takes --only, --force, --set, --out and --cache, and writes a valid manifest', async () => {
    const stages = { a: joinStage('a.txt'), b: joinStage('$a.out'), c: joinStage('a.txt', '$a.out') };
    const folder = scratchFolder({ 'a.txt': 'a\n', 'dftflow.yaml': pipelineText(stages) });
    const args = ['run', '--only', 'b', '--out', 'o', '--cache', 'k'];
    expect((await dftflowJson(folder, args)).stages.b.outputs).toEqual({ out: 'o/b/out.txt' });
    const forced = await dftflowJson(folder, [...args, '--force', '--set', 'b.run=[sh, -c, "echo set > out.txt"]']);
    expect(forced.statuses).toEqual({ a: 'ran', b: 'ran' });
    expect(readFileSync(join(folder, 'o/b/out.txt'), 'utf8')).toBe('set\n');
    expect(['.dftflow', 'dftflow-out'].filter((name) => existsSync(join(folder, name)))).toEqual([]);
    const manifest = JSON.parse(readFileSync(join(folder, 'o/manifest.json'), 'utf8'));
    expect(validate(manifest), JSON.stringify(validate.errors)).toBe(true);
    const sha256 = '87428fc522803d31065e7bce3cf03fe475096631e5e07bbd7a0fde60c4cf25c7';
    expect(manifest.stages[0]).toMatchObject({
      inputs: [{ path: 'a.txt', sha256 }],
      outputs: { out: { sha256, size: 2 } },
    });
  });

  it('runs one stage with exec, and exits with 2 on a wrong command line', async () => {
    const folder = scratchFolder({ 'a b.txt': 'a\n', 'c.txt': 'c\n' });
    const args = [
      'exec',
      'command',
      '--in',
      'src=a b.txt',
      '--in',
      'src=c.txt',
      '--with',
      'run=[sort, -ro, d/e.txt, "{src}"]',
      '--with',
      'outputs.sorted=d/e.txt',
    ];
    expect((await dftflowJson(folder, args)).stages.command.outputs).toEqual({ sorted: 'dftflow-out/command/d/e.txt' });
    expect(readOutput(folder, 'command', 'd/e.txt')).toBe('c\na\n');
    for (const [wrong, message] of [
      [['exec', 'comand'], 'Did you mean "command"?'],
      [
        ['exec', 'command', '--with', 'run=true', '--with', 'retries=many'],
        '--with retries: option "retries" must be a whole number',
      ],
      [['run', '--jobs', '0'], 'whole number from 1'],
      [['run'], 'there is no pipeline file dftflow.yaml'],
    ]) {
      expect(await dftflowJson(folder, wrong)).toMatchObject({
        status: 2,
        ok: false,
        stderr: expect.stringContaining(message),
      });
    }
  });

  it('prints the graph as Mermaid and DOT', async () => {
    const folder = scratchFolder({ 'dftflow.yaml': pipelineText({ a: shellStage('true'), end: joinStage('$a.out') }) });
    expect((await dftflow(folder, ['graph'])).stdout).toContain('s1["end<br>command"]\n  s0 -->|"out"| s1');
    expect((await dftflow(folder, ['graph', '--format', 'dot'])).stdout).toContain('"a" -> "end" [label="out"];');
  });

  it.skipIf(!hasProgram('script'))('shows live progress on a terminal', async () => {
    const folder = scratchFolder();
    writePipeline(folder, { slow: shellStage(`echo halfway; ${gate(folder, 'slow')}; : > out.txt`) });
    const onTerminal = ['sh', '-c', 'exec script -qec "stty cols 100 rows 30; $1 $2 run" /dev/null', 'sh'];
    const run = startDftflow(folder, [], { CI: '', TERM: 'xterm' }, onTerminal);
    await until(() => /0 of 1 stages done[\s\S]*slow \d+ s +halfway/.test(run.printed.stdout));
    openGate(folder, 'slow');
    expect(await run.ended).toMatchObject({ status: 0, stdout: expect.stringMatching(/Passed.*: 1 ran/) });
  });
});

describe('command', () => {
  it('gives a program only the documented environment, and no shell', async () => {
    const run = [
      process.execPath,
      '-e',
      "fs.writeFileSync('out.txt', JSON.stringify([Object.keys(process.env), process.argv[1]]))",
      '$HOME; {none} *',
    ];
    const folder = scratchFolder({ 'dftflow.yaml': pipelineText({ s: shellStage('', {}, { run }) }) });
    await dftflow(folder, ['run'], { HOME: '/home/x', TMPDIR: folder, SECRET: '1' });
    const [names, argument] = JSON.parse(readOutput(folder, 's'));
    expect([names.sort(), argument]).toEqual([['HOME', 'LC_ALL', 'PATH', 'TMPDIR', 'TZ'], '$HOME; {none} *']);
  });

  it('shows the log again on a hit, and keeps an output executable', async () => {
    const folder = scratchFolder({
      'dftflow.yaml': pipelineText({
        s: shellStage('echo one; echo two >&2; echo three; : > out.txt; chmod +x out.txt'),
      }),
    });
    await dftflow(folder, ['run']);
    rmSync(join(folder, 'dftflow-out'), { recursive: true });
    expect((await dftflow(folder, ['run'])).stderr).toBe('[s] | one\n[s] | two\n[s] | three\n[s] cached\n');
    expect(readFileSync(join(folder, 'dftflow-out/s.log'), 'utf8')).toBe('one\ntwo\nthree\n');
    expect(statSync(join(folder, 'dftflow-out/s/out.txt')).mode & 0o100).toBe(0o100);
  });

  it('times out, retries in a fresh folder, and names what went wrong', async () => {
    const folder = scratchFolder();
    writePipeline(folder, {
      hang: shellStage(`sleep 300 & echo $! > ${folder}/hang.pid; wait`, {}, { timeout: 1 }),
      flaky: shellStage(
        `echo try >> out.txt; echo >> ${folder}/tries; [ $(wc -l < ${folder}/tries) -ge 3 ]`,
        {},
        { retries: 2 },
      ),
      silent: shellStage('true'),
      absent: shellStage('', {}, { run: ['no-such-program-here'] }),
      unversioned: shellStage(': > out.txt', {}, { version: ['false'] }),
    });
    const { stages } = await dftflowJson(folder);
    expect(Object.values(stages).map(({ errors }) => errors?.[0].message)).toEqual([
      'sh timed out after 1 s',
      undefined,
      'sh did not write out.txt',
      'cannot start no-such-program-here: it was not found',
      'the version command `false` exited with status 1',
    ]);
    expect(readOutput(folder, 'flaky')).toBe('try\n');
    expect(isRunning(await pidIn(join(folder, 'hang.pid')))).toBe(false);
  });
});

describe("a user's stage", () => {
  const stage = `
    import { defineStage, fileType } from 'dftflow';
    import { mark } from './mark.js';
    import shout from 'shout';
    export default defineStage({
      name: 'decorate',
      summary: 'Decorates a text',
      inputs: { text: { type: fileType, help: 'A text' } },
      options: { times: { type: 'integer', default: 1, description: 'Marks to add' } },
      outputs: { out: { type: fileType, help: 'The result' } },
      metrics: { length: { help: 'Characters' } },
      async run({ inputs, options, context }) {
        console.log('decorating');
        const header = (context.openFile('local/header') ?? context.openFile('global/header'))?.source().text;
        const { end } = await import('./late.js');
        const content: string = header + shout(inputs.text.source().text) + mark.repeat(options.times) + end;
        return { outputs: { out: { name: 'out.txt', content } }, metrics: { length: content.length } };
      },
    });`;

  it('runs again when its code, a package or a discovered file changes', async () => {
    const folder = scratchFolder({
      'stage.ts': stage,
      'mark.js': "export const mark = '!';",
      'late.js': "export const end = '.';",
      'node_modules/shout/package.json': '{ "name": "shout", "main": "index.js" }',
      'node_modules/shout/index.js': "module.exports = require('./inner.js');",
      'node_modules/shout/inner.js': 'module.exports = (text) => text.toUpperCase();',
      'global/header': 'g:',
      'local/.keep': '',
      'a.txt': 'abc',
      'dftflow.yaml': pipelineText({ s: { uses: './stage.ts', in: { text: 'a.txt' }, with: { times: 2 } } }),
    });
    const runAfter = async (name, content) => {
      if (content === null) rmSync(join(folder, name));
      else writeFileSync(join(folder, name), content);
      const { stages, stderr } = await dftflowJson(folder);
      expect(stderr).toContain('[s] | decorating');
      return [stages.s.reasons?.[0] ?? stages.s.status, readOutput(folder, 's')];
    };
    expect(await runAfter('unrelated.js', '')).toEqual(['no earlier result', 'g:ABC!!.']);
    expect(await runAfter('late.js', "export const end = ';';")).toEqual(["the stage's code changed", 'g:ABC!!;']);
    expect(await runAfter('node_modules/shout/inner.js', 'module.exports = (text) => text;')).toEqual([
      "the stage's code changed",
      'g:abc!!;',
    ]);
    expect(await runAfter('local/header', 'l:')).toEqual(['local/header is new', 'l:abc!!;']);
    expect(await runAfter('local/header', null)).toEqual(['cached', 'g:abc!!;']);
    writeFileSync(join(folder, 'mark.js'), 'export const mark = ;');
    expect(await dftflow(folder, ['run'])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('mark.js:1:21: cannot load the stage'),
    });
  });

  it('comes from an npm package, and keeps the evidence of its failure', async () => {
    const folder = scratchFolder({
      'node_modules/@acme/lint/package.json': '{ "name": "@acme/lint", "type": "module", "exports": "./stage.js" }',
      'node_modules/@acme/lint/stage.js': `export default { name: 'lint', metrics: { problems: {} },
        outputs: { out: { type: { name: 'file', write: (file) => file } } },
        run: () => ({ outputs: { out: { name: 'out.txt', content: 'line 3' } }, metrics: { problems: 1 }, failure: 'found a problem' }) };`,
    });
    const { status, stages } = await dftflowJson(folder, ['exec', 'npm:@acme/lint']);
    expect([status, stages.lint]).toMatchObject([
      1,
      { status: 'failed', metrics: { problems: 1 }, errors: [{ message: 'found a problem' }] },
    ]);
    expect(readOutput(folder, 'lint')).toBe('line 3');
  });
});
