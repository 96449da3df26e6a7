import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { declare } from '../../src/flow/declare.js';
import { editorSchema } from '../../src/flow/editor-schema.js';
import { checkExpectations } from '../../src/flow/pipeline/expectation.js';
import { loadPipeline } from '../../src/flow/pipeline/load.js';
import { scratchFolder } from '../support/environment.js';

const port = (name, rest = {}) => ({ type: { name, description: name }, help: name, ...rest });
const stages = [
  {
    name: 'make',
    inputs: { sources: port('file', { many: true, optional: true }) },
    outputs: { design: port('design'), notes: port('notes') },
  },
  { name: 'use', inputs: { design: port('design') }, outputs: { design: port('design') } },
  { name: 'gather', inputs: { designs: port('design', { many: true }) }, outputs: {} },
].map((stage) =>
  declare({
    ...stage,
    options: {
      chains: { type: 'integer', minimum: 1, default: 1, description: 'Chains' },
      top: { type: 'string', description: 'Top' },
      effort: { enum: ['fast', 'high'], description: 'Effort' },
      defines: { type: 'object', additionalProperties: { type: 'string' }, description: 'Macros' },
    },
    metrics: { coverage: { help: 'Coverage' } },
    run() {},
  }),
);
const catalogue = new Map(stages.map((stage) => [stage.name, stage]));

const load = (text, files = {}, options = {}) =>
  loadPipeline(scratchFolder({ 'dftflow.yaml': text, ...files }), catalogue, options);
const byId = (pipeline, pick) => Object.fromEntries(pipeline.stages.map((stage) => [stage.id, pick(stage)]));
const V = (name) => `\${{ ${name} }}`;

describe('errors', () => {
  const head = 'stages:\n  a:\n    uses: make\n  b:\n';
  it.each([
    ['    uses: mak', '5:5: unknown stage "mak"\n  Did you mean "make"?'],
    ['    uses: make\n    with: { chians: 2 }', '6:13: make has no option "chians"\n  Did you mean "chains"?'],
    ['    uses: make\n    with: { chains: 0 }', '6:13: option "chains" must be >= 1; it is 0'],
    ['    uses: make\n    with: { effort: hihg }', '6:13: option "effort" cannot be "hihg"\n  Did you mean "high"?'],
    ['    uses: make\n    wiht: {}', '6:5: unknown key "wiht"\n  Did you mean "with"?'],
    ['    uses: use\n    in: { desing: $a.design }', '6:11: use has no input "desing"\n  Did you mean "design"?'],
    ['    uses: use\n    in: { design: $a.desing }', '6:11: stage "a" has no output "desing"'],
    ['    uses: use\n    in: { design: $c.design }', '6:11: there is no stage "c"'],
    ['    uses: use\n    in: { design: $a.notes }', '6:11: $a.notes is of type notes, but this input takes design'],
    ['    uses: use\n    in: { design: $b.design }', '6:11: the stages form a cycle: b -> b'],
    ['    uses: use', '4:3: stage "b" needs the input "design"'],
    ['    uses: use\n    in: { design: "*.v" }', '6:11: input "design" takes one file, but gets 2'],
    ['    uses: make\n    in:\n      sources:\n        - x.v\n        - z.v', '9:11: the file z.v does not exist'],
    ['    uses: make\n    in: { sources: rtl/*.v }', '6:11: no file matches rtl/*.v'],
    ['    uses: make\n    in: { sources: dftflow-out/a/x }', '6:11: dftflow-out/a/x is an output of stage "a"'],
    ['    uses: make\n    expect: { coverag: 1 }', '6:15: make has no metric "coverag"'],
    ['    uses: make\n    expect: { coverage: "=> 3" }', '6:15: "=> 3" is not a condition'],
    ['    uses: make\n    resources: { memory: lots }', '6:18: "lots" is not a size'],
    [`    uses: make\n    with:\n      top: ${V('tpo')}`, '7:7: unknown variable "tpo"'],
    [`    uses: make\n    with: { top: ${V('x')} }`, 'Put quotes around'],
    ['    uses: make\n    in:\n      sources: *.v', 'Put quotes around'],
    ['    uses: make\n  a:\n    uses: make', '6:3: the key "a" appears twice'],
    ['    uses: make\n  A:\n    uses: make', '6:3: two stages have the id "A"'],
    ['    uses: make\n    with: { constructor: 1 }', '6:13: make has no option "constructor"'],
    ['    uses: make\nversion: 2', '6:1: "version" must be 1, not 2'],
    ['    uses: make\nextends: ./dftflow.yaml', '6:1: dftflow.yaml extends itself'],
  ])('%j', async (text, message) => {
    await expect(load(head + text, { 'x.v': '', 'y.v': '' })).rejects.toThrow(
      /^\d/.test(message) ? `dftflow.yaml:${message}` : message,
    );
  });

  it('names every stage of a cycle, and the problems of all stages at once', async () => {
    const stage = (id, from) => `  ${id}: { uses: use, in: { design: $${from}.design } }\n`;
    await expect(load(`stages:\n${stage('a', 'b')}${stage('b', 'c')}${stage('c', 'a')}`)).rejects.toThrow(
      'a -> b -> c -> a',
    );
    await expect(load('stages:\n  a: { uses: x }\n  b: { uses: y }')).rejects.toMatchObject({
      problems: [{ at: { line: 2 } }, { at: { line: 3 } }],
    });
  });

  it('points into the file that holds the mistake', async () => {
    const base = 'stages:\n  a:\n    uses: make\n    with:\n      chains: none';
    await expect(
      load('extends: lib/base.yaml\nstages: { a: { with: { top: t } } }', { 'lib/base.yaml': base }),
    ).rejects.toThrow('lib/base.yaml:5:7');
  });
});

describe('pipelines', () => {
  it('reads a file saved as UTF-16 with CRLF', async () => {
    const text = Buffer.from('\ufeffstages:\r\n  a:\r\n    uses: make\r\n', 'utf16le');
    expect((await load(text)).stages[0].options).toEqual({ chains: 1 });
  });

  it('extends another file, with variables and overrides', async () => {
    const base = `
vars: { top: null, chains: 2, files: ['${V('top')}.v'] }
stages:
  a: { uses: make, in: { sources: ['${V('files')}', '*.vh', '!skip.vh'] }, with: { top: 'u_${V('top')}', chains: '${V('chains')}', effort: fast } }
  b: { uses: use, in: { design: $a.design } }`;
    const text = 'extends: base.yaml\nvars: { top: uart }\nstages: { a: { with: { effort: high } }, b: null }';
    const files = { 'base.yaml': base, 'uart.v': '', 'b.vh': '', 'a.vh': '', 'skip.vh': '' };
    const {
      stages: [only, ...rest],
    } = await load(text, files, { var: ['chains=8'], set: ['a.defines.W=007'] });
    expect([only.options, rest]).toEqual([{ chains: 8, defines: { W: '007' }, effort: 'high', top: 'u_uart' }, []]);
    expect(only.inputs.sources.map(({ name }) => name)).toEqual(['uart.v', 'a.vh', 'b.vh']);
  });

  it('expands foreach and matrix, pairing instances that share a variable', async () => {
    const text = `
vars: { cores: [{ name: cpu, chains: 4 }, { name: dma, chains: 2 }] }
stages:
  synth: { uses: make, foreach: { core: '${V('cores')}' }, with: { top: '${V('core.name')}', chains: '${V('core.chains')}' } }
  sweep: { uses: use, foreach: synth, matrix: { effort: [fast, high] }, in: { design: $synth.design } }
  best: { uses: gather, foreach: synth, in: { designs: $sweep.design } }
  all: { uses: gather, in: { designs: $sweep-*-high.design } }`;
    const pipeline = await load(text);
    expect(byId(pipeline, ({ needs }) => needs)).toMatchObject({
      'sweep-dma-high': ['synth-dma'],
      'best-cpu': ['sweep-cpu-fast', 'sweep-cpu-high'],
      all: ['sweep-cpu-high', 'sweep-dma-high'],
    });
    expect(byId(pipeline, ({ options, matrix }) => ({ options, matrix }))).toMatchObject({
      'synth-cpu': { options: { top: 'cpu', chains: 4 } },
      'sweep-dma-fast': { options: { effort: 'fast' }, matrix: { core: 'dma', effort: 'fast' } },
    });
    const some = await load(text, {}, { only: ['best-dma'], set: ['sweep.chains=9'] });
    expect(byId(some, ({ options }) => options.chains)).toEqual({
      'synth-dma': 2,
      'sweep-dma-fast': 9,
      'sweep-dma-high': 9,
      'best-dma': 1,
    });
  });

  it('checks expectations at their edges', async () => {
    const {
      stages: [stage],
    } = await load('stages: { a: { uses: make, expect: { coverage: [">= 99.5%", "< 100", "!= 99.7"] } } }');
    const missed = (coverage) => checkExpectations(stage, { coverage }).map((check) => Number('missed' in check));
    expect([99.49, 99.5, 99.7, 100, undefined].map(missed)).toEqual([
      [1, 0, 0],
      [0, 0, 0],
      [0, 0, 1],
      [0, 1, 0],
      [1, 1, 1],
    ]);
  });

  it("gives editors a schema that knows each stage's options", () => {
    const check = new Ajv({ strict: false }).compile(editorSchema(stages));
    const withOptions = (options) => check({ stages: { a: { uses: 'make', with: options } } });
    expect([{ chains: 2 }, { chains: V('n') }, { chains: 'two' }, { chians: 2 }].map(withOptions)).toEqual([
      true,
      true,
      false,
      false,
    ]);
    const shipped = new Ajv({ strict: false }).compile(JSON.parse(readFileSync('dist/pipeline.schema.json', 'utf8')));
    expect(shipped(parse(readFileSync(join('pipelines', 'scan.yaml'), 'utf8'))), JSON.stringify(shipped.errors)).toBe(
      true,
    );
  });
});
