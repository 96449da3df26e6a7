import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, watch, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runPipeline } from '../../dist/index.js';
import { Random } from '../../src/support/random.js';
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
  readOutputs,
  shellStage,
  startDftflow,
  until,
  writePipeline,
} from '../support/cli.js';
import { scratchFolder } from '../support/environment.js';

describe('hazards', () => {
  it('lets two runs with different options share the cache and the outputs', async () => {
    const folder = scratchFolder();
    const word = shellStage(`echo $WORD > out.txt; ${gate(folder, '$WORD')}`, {}, { env: ['WORD'] });
    const wait = shellStage(`${gate(folder, 'late-$WORD')}; : > out.txt`, { after: '$word.out' }, { env: ['WORD'] });
    writePipeline(folder, { word, wait, copy: joinStage('$word.out', '$wait.out') });
    const words = ['red', 'blue'];
    const runs = words.map((WORD) => startDftflow(folder, ['run'], { WORD }));
    // Both have written `word` before either reads it, so one of them finds the other's file there.
    for (const prefix of ['', 'late-']) {
      for (const name of words) await pidIn(join(folder, `${prefix}${name}.pid`));
      for (const name of words) openGate(folder, `${prefix}${name}`);
    }
    expect((await Promise.all(runs.map(({ ended }) => ended))).map(({ status }) => status)).toEqual([0, 0]);
    for (const WORD of words) {
      expect((await dftflowJson(folder, ['run'], { WORD })).statuses).toEqual({
        word: 'cached',
        wait: 'cached',
        copy: 'cached',
      });
      expect(readOutput(folder, 'copy')).toBe(`${WORD}\n`);
    }
  });

  it('lets identical runs race', async () => {
    const stages = { a: joinStage('a.txt'), b: joinStage('$a.out', 'a.txt'), c: joinStage('$a.out', '$b.out') };
    const folder = scratchFolder({ 'a.txt': 'x'.repeat(300_000), 'dftflow.yaml': pipelineText(stages) });
    const results = await Promise.all([1, 2, 3].map(() => dftflow(folder, ['run'])));
    expect(results.map(({ status }) => status)).toEqual([0, 0, 0]);
    expect(readOutput(folder, 'c')).toBe('x'.repeat(900_000));
  });

  it('survives SIGKILL at 50 random moments', async () => {
    const stages = {
      a: joinStage('in.txt'),
      b: joinStage('$a.out', 'in.txt'),
      c: joinStage('$a.out'),
      d: joinStage('$b.out', '$c.out'),
    };
    const folder = scratchFolder({ 'in.txt': '', 'dftflow.yaml': pipelineText(stages) });
    const contentOf = (round) => `${round}\n`.repeat(50_000);
    const expected = (text) => ({
      'a/out.txt': text,
      'b/out.txt': text.repeat(2),
      'c/out.txt': text,
      'd/out.txt': text.repeat(3),
    });
    await dftflow(folder, ['run']);
    const random = new Random(7);
    let killed = 0;
    for (let round = 0; killed < 50; round++) {
      writeFileSync(join(folder, 'in.txt'), contentOf(round));
      // Counting file events rather than time puts the kill among the writes, however loaded the machine is.
      let eventsLeft = 1 + random.below(90);
      const run = startDftflow(folder, ['run', '--jobs', '1']);
      const count = () => --eventsLeft === 0 && run.child.kill('SIGKILL');
      const watchers = ['.dftflow/v1/tmp', '.dftflow/v1/blobs', '.dftflow/v1/results', 'dftflow-out/.state'].map(
        (name) => watch(join(folder, name), count),
      );
      if ((await run.ended).status === null) killed++;
      for (const watcher of watchers) watcher.close();
      // The library is the same engine, and spares most rounds the start of a process.
      expect((round % 10 === 0 ? await dftflowJson(folder) : await runPipeline(folder, { jobs: 1 })).ok).toBe(true);
      expect(
        JSON.stringify(readOutputs(join(folder, 'dftflow-out'))) === JSON.stringify(expected(contentOf(round))),
      ).toBe(true);
    }
    expect((await dftflow(folder, ['cache', 'verify'])).status).toBe(0);
    await dftflow(folder, ['cache', 'prune', '--max-age', '1d']);
    expect(readdirSync(join(folder, '.dftflow/v1/tmp'))).toEqual([]);
    expect(readdirSync(join(folder, 'dftflow-out/.state')).sort()).toEqual(['a', 'b', 'c', 'd']);
  }, 600_000);

  it('fails plainly on a full disk, caches nothing cut short, and recovers', async () => {
    // The tool ignores its failed write, as many do.
    const folder = scratchFolder({
      'disk/.keep': '',
      'dftflow.yaml': pipelineText({ big: shellStage('head -c 600000 /dev/zero > out.txt; true') }),
    });
    const mount = 'mount -t tmpfs -o size=2m none disk';
    if (spawnSync('unshare', ['-rm', 'sh', '-c', mount], { cwd: folder }).status === 0) {
      // Room for less than the output; then for the cache's copy but not the output folder's; then for all.
      const attempt = (fill) =>
        `head -c ${fill} /dev/zero > disk/fill; "$@" > ${fill}.json; wc -c < disk/out/big/out.txt > ${fill}.size`;
      const script = [mount, ...[1_800_000, 1_200_000, 0].map(attempt)].join('; ');
      await startDftflow(folder, ['run', '--json', '--cache', 'disk/cache', '--out', 'disk/out'], {}, [
        'unshare',
        '-rm',
        'sh',
        '-c',
        script,
        'sh',
      ]).ended;
      const report = (fill) => JSON.parse(readFileSync(join(folder, `${fill}.json`), 'utf8'));
      for (const fill of [1_800_000, 1_200_000]) {
        expect(report(fill).stages.big).toMatchObject({
          status: 'failed',
          errors: [{ message: expect.stringMatching(/^[^\n]*no space left[^\n]*$/) }],
        });
      }
      expect(report(0).ok).toBe(true);
      expect(Number(readFileSync(join(folder, '0.size'), 'utf8'))).toBe(600_000);
    } else {
      // Where no file system can be mounted, a limit on file size makes writes fail in the same way.
      writePipeline(folder, { big: joinStage('big.txt') });
      writeFileSync(join(folder, 'big.txt'), 'x'.repeat(600_000));
      const limited = await startDftflow(folder, ['run'], {}, ['sh', '-c', 'ulimit -f 200; exec "$@"', 'sh']).ended;
      expect([limited.status, /\n +at /.test(limited.stderr)]).toEqual([1, false]);
      expect((await dftflowJson(folder)).statuses).toEqual({ big: 'ran' });
      expect(readOutput(folder, 'big')).toHaveLength(600_000);
    }
  });

  it('refuses ids and output names that would leave the output folder', async () => {
    const outputs = (map) => shellStage('true', {}, { outputs: map });
    const folder = scratchFolder();
    writePipeline(folder, { '../up': shellStage('true'), '/tmp/abs': shellStage('true'), '..': shellStage('true') });
    const ids = await dftflowJson(folder);
    expect([ids.status, ids.errors.length]).toEqual([2, 3]);
    writePipeline(folder, {
      a: outputs({ out: '../x' }),
      b: outputs({ out: '/tmp/x' }),
      c: outputs({ out: 'a/../../x' }),
      d: outputs({ '../x': 'x' }),
      e: outputs({ out: '..\\x' }),
    });
    const names = await dftflowJson(folder);
    expect([names.status, names.errors.length]).toEqual([2, 5]);
    expect(readdirSync(folder)).toEqual(['dftflow.yaml']);

    const stage =
      "import { fileType } from 'dftflow'; export default { name: 'sly', outputs: { out: { type: fileType } }, run: () => ({ outputs: { out: { name: '../../x', content: '' } } }) };";
    writeFileSync(join(folder, 'sly.js'), stage);
    writePipeline(folder, {
      sly: { uses: './sly.js' },
      each: { ...shellStage(': > out.txt'), foreach: { name: ['../../y'] } },
    });
    const run = await dftflowJson(folder);
    expect(run.statuses).toEqual({ sly: 'failed', 'each-_y': 'ran' });
    expect(existsSync(join(folder, 'x'))).toBe(false);
  });

  it('ends programs, their children and busy threads on Ctrl-C', async () => {
    const folder = scratchFolder();
    const spin = `import { writeFileSync } from 'node:fs'; export default { name: 'spin', run() { writeFileSync('${folder}/spin.pid', '1'); for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0); } };`;
    writeFileSync(join(folder, 'spin.js'), spin);
    writePipeline(folder, {
      stubborn: shellStage(`trap '' TERM; sleep 300 & echo $! > ${folder}/child.pid; ${gate(folder, 'parent')}`),
      spin: { uses: './spin.js' },
      later: joinStage('$stubborn.out'),
    });
    const run = startDftflow(folder, ['run', '--json', '--jobs', '2']);
    const [parent, child] = await Promise.all(
      ['parent', 'child', 'spin'].map((name) => pidIn(join(folder, `${name}.pid`))),
    );
    run.child.kill('SIGINT');
    const { status, stdout } = await run.ended;
    expect(status).toBe(130);
    expect(Object.values(JSON.parse(stdout).stages).map((stage) => stage.status)).toEqual([
      'skipped',
      'skipped',
      'skipped',
    ]);
    await until(() => !isRunning(parent) && !isRunning(child));
    expect(readdirSync(join(folder, '.dftflow/v1/tmp'))).toEqual([]);
  });

  it('reports a stage that runs out of memory or exits, and runs the others', async () => {
    const folder = scratchFolder({
      'hog.js':
        "export default { name: 'hog', run() { for (const all = []; ; ) all.push(new Array(1e4).fill(0.5)); } };",
      'quit.js': "export default { name: 'quit', run: () => process.exit(3) };",
      'dftflow.yaml': pipelineText({
        hog: { uses: './hog.js', resources: { memory: '32M' } },
        quit: { uses: './quit.js' },
        fine: shellStage(': > out.txt'),
      }),
    });
    const { stages } = await dftflowJson(folder);
    expect(stages.hog.errors[0].message).toBe('the stage ran out of memory');
    expect(stages.quit.errors[0].message).toContain('exited with status 3');
    expect(stages.fine.status).toBe('ran');
  });
});
