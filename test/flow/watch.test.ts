import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import {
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
import { scratchFolder } from '../support/environment.js';

function startWatching(folder) {
  const run = startDftflow(folder, ['watch', '--json', '--jobs', '2']);
  const events = () =>
    run.printed.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  /** Makes an edit, waits for all to settle, and gives the stages that started, or the error. */
  async function settle(edit) {
    const seen = events().length;
    await edit();
    await until(
      () => events().length > seen && events().at(-1).type === 'waiting',
      () => JSON.stringify(run.printed),
    );
    return events()
      .slice(seen)
      .flatMap((event) =>
        event.type === 'stage-start' ? event.id : event.type === 'invalid' ? event.problems[0].message : [],
      )
      .sort();
  }
  return { ...run, events, settle };
}

describe('watch', () => {
  it('re-runs what an edit affects, through every kind of edit and mishap', async () => {
    const stages = {
      all: joinStage('src/**/*.txt'),
      check: shellStage('grep -v bad {src} > out.txt', { src: 'b.txt' }),
      both: joinStage('$all.out', '$check.out'),
    };
    const folder = scratchFolder({ 'src/a.txt': 'a\n', 'b.txt': 'b\n', 'dftflow.yaml': pipelineText(stages) });
    const write = (name, text) => writeFileSync(join(folder, name), text);
    const { settle } = startWatching(folder);
    expect(await settle(() => {})).toEqual(['all', 'both', 'check']);
    expect(await settle(() => write('src/a.txt', 'a2\n'))).toEqual(['all', 'both']);
    expect(await settle(() => mkdirSync(join(folder, 'src/new')) ?? write('src/new/c.txt', 'c\n'))).toEqual([
      'all',
      'both',
    ]);

    expect(await settle(() => rmSync(join(folder, 'b.txt')))).toEqual(['the file b.txt does not exist']);
    expect(
      await settle(() => write('b.tmp', 'b2\n') ?? renameSync(join(folder, 'b.tmp'), join(folder, 'b.txt'))),
    ).toEqual(['both', 'check']);
    expect(await settle(() => write('b.txt', 'bad\n'))).toEqual(['check']);
    expect(await settle(() => write('b.txt', 'b3\n'))).toEqual(['both', 'check']);

    expect(await settle(() => write('dftflow.yaml', 'stages: ['))).toEqual([expect.stringContaining('invalid YAML')]);
    expect(await settle(() => writePipeline(folder, { ...stages, more: joinStage('$both.out') }))).toEqual(['more']);
    expect(readOutput(folder, 'more')).toBe('a2\nc\nb3\n');
  });

  it('follows discovered files, and is deaf to its own outputs and to a touch', async () => {
    const stage =
      "export default { name: 'read', run: ({ context }) => ({ metrics: { text: context.openFile('inc/x.vh')?.source().text ?? 'none' } }) };";
    const folder = scratchFolder({
      'read.js': stage,
      'a.txt': 'a',
      'dftflow.yaml': pipelineText({ read: { uses: './read.js' }, all: joinStage('**/*.txt') }),
    });
    const { settle, events } = startWatching(folder);
    await settle(() => {});
    const count = events().length;
    writeFileSync(join(folder, 'a.txt'), 'a');
    await sleep(500);
    expect(events()).toHaveLength(count);
    expect(
      await settle(() => mkdirSync(join(folder, 'inc')) ?? writeFileSync(join(folder, 'inc/x.vh'), 'one')),
    ).toEqual(['read']);
    expect(await settle(() => writeFileSync(join(folder, 'read.js'), stage.replace('text:', 'other:')))).toEqual([
      'read',
    ]);
    expect(events().at(-2).manifest.stages[0].metrics).toEqual({ other: 'one' });
  });

  it('cancels only obsolete work, and leaves no process behind', async () => {
    const folder = scratchFolder({ 'a.txt': 'a1\n', 'b.txt': 'b1\n' });
    const slow = (name) => shellStage(`${gate(folder, name)}; cat {src} > out.txt`, { src: `${name}.txt` });
    writePipeline(folder, { a: slow('a'), b: slow('b'), both: joinStage('$a.out', '$b.out') });
    const { settle, events, child, ended } = startWatching(folder);
    const pidOf = (name) => pidIn(join(folder, `${name}.pid`));
    const [a, b] = [await pidOf('a'), await pidOf('b')];
    writeFileSync(join(folder, 'a.txt'), 'a2\n');
    await until(async () => (await pidOf('a')) !== a);
    expect([isRunning(a), isRunning(b)]).toEqual([false, true]);
    await settle(() => openGate(folder, 'a') ?? openGate(folder, 'b'));
    expect(readOutput(folder, 'both')).toBe('a2\nb1\n');
    expect(events().filter(({ type, id }) => type === 'stage-start' && id === 'b')).toHaveLength(1);

    for (const name of ['b.go', 'b.pid']) rmSync(join(folder, name));
    writeFileSync(join(folder, 'b.txt'), 'b2\n');
    const last = await pidOf('b');
    child.kill('SIGINT');
    expect([(await ended).status, isRunning(last)]).toEqual([130, false]);
  });
});
