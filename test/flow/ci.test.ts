import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { dftflow, dftflowJson, joinStage, pipelineText, shellStage } from '../support/cli.js';
import { scratchFolder } from '../support/environment.js';

const stage = `
import { fileType } from 'dftflow';
export default {
  name: 'grade',
  inputs: { figures: { type: fileType } },
  outputs: { out: { type: fileType } },
  metrics: { coverage: { unit: '%', better: 'higher', key: true }, patterns: { better: 'lower' }, faults: {} },
  run: ({ inputs }) => ({ outputs: { out: { name: 'out.txt', content: 'x' } }, metrics: JSON.parse(inputs.figures.source().text) }),
};`;

function project(expectations) {
  const stages = {
    grade: { uses: './grade.js', in: { figures: 'figures.json' }, expect: expectations },
    after: joinStage('$grade.out'),
  };
  const folder = scratchFolder({
    'grade.js': stage,
    'dftflow.yaml': pipelineText(stages, { name: 'a <b> & "c" | d' }),
  });
  const setFigures = (figures) => writeFileSync(join(folder, 'figures.json'), JSON.stringify(figures));
  setFigures({ coverage: 99.999, patterns: 100, faults: 5 });
  return { folder, setFigures, read: (name) => readFileSync(join(folder, name), 'utf8') };
}

describe('CI', () => {
  it('finishes the flow after a missed expectation, then fails it in every report', async () => {
    const { folder, read } = project({ coverage: '>= 100', patterns: '<= 100' });
    const env = { GITHUB_ACTIONS: 'true', GITHUB_STEP_SUMMARY: join(folder, 'step.md') };
    const run = await dftflowJson(folder, ['run', '--junit', 'reports/junit.xml', '--summary', 'summary.md'], env);
    expect(run).toMatchObject({ status: 1, ok: false, statuses: { grade: 'ran', after: 'ran' } });
    expect(run.stderr).toContain(
      '::error file=dftflow.yaml,line=11,col=5,title=grade::expected coverage >= 100, but it is 99.999\n',
    );
    expect(read('reports/junit.xml')).toContain(
      '<testsuites name="a &#60;b&#62; &#38; &#34;c&#34; | d" tests="4" failures="1"',
    );
    expect(read('summary.md')).toContain('## a \\<b\\> \\& "c" \\| d: failed');
    expect(read('summary.md')).toMatch(/\| grade \| ran \| [\d.]+ \| coverage 99.99%, patterns 100 \|/);
    expect(read('step.md')).toContain(read('summary.md'));
    expect(await dftflowJson(folder)).toMatchObject({ status: 1, statuses: { grade: 'cached' } });
  });

  it('fails on a metric that is worse than the baseline', async () => {
    const { folder, setFigures } = project();
    await dftflow(folder, ['run']);
    copyFileSync(join(folder, 'dftflow-out/manifest.json'), join(folder, 'base.json'));
    const compare = async (figures, ...flags) => {
      setFigures(figures);
      const { status, baseline } = await dftflowJson(folder, ['run', '--baseline', 'base.json', ...flags]);
      return [status, ...baseline.changes.filter(({ regression }) => regression).map(({ metric }) => metric)];
    };
    expect(await compare({ coverage: 100, patterns: 90, faults: 9 })).toEqual([0]);
    expect(await compare({ coverage: 99.9, patterns: 101 })).toEqual([1, 'coverage', 'patterns']);
    expect(await compare({ coverage: 99.9, patterns: 101 }, '--tolerance', '0.5')).toEqual([1, 'patterns']);
    expect(await compare({ patterns: 100 })).toEqual([1, 'coverage']);
    expect(await dftflow(folder, ['run', '--baseline', 'figures.json'])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('not a run manifest'),
    });
  });

  it('finds a stage that is not deterministic, with a cold cache and a warm one', async () => {
    const stages = { steady: shellStage('echo 1 > out.txt'), random: shellStage('pwd > out.txt') };
    const folder = scratchFolder({ 'dftflow.yaml': pipelineText(stages) });
    const check = async () => {
      const run = await dftflowJson(folder, ['run', '--check-determinism']);
      expect(run).toMatchObject({ status: 1, statuses: { steady: 'ran', random: 'failed' } });
      expect(run.stderr).toContain('two computations differ in output out');
    };
    await check();
    await dftflow(folder, ['run']);
    await check();
  });
});
