import { defectsType } from '../src/artifacts/diagnosis.js';
import { netlistType } from '../src/artifacts/netlist.js';
import { patternsType } from '../src/artifacts/patterns.js';
import { parseDefect } from '../src/diagnosis/defect-names.js';
import { DEFECT_MODELS } from '../src/diagnosis/defects.js';
import { describeDefect } from '../src/diagnosis/describe.js';
import { Diagnoser } from '../src/diagnosis/diagnoser.js';
import { Injector } from '../src/diagnosis/inject.js';
import { describeFailure, Observations } from '../src/diagnosis/observations.js';
import { fileType } from '../src/flow/file-port.js';
import { defineStage } from '../src/flow/stage.js';
import { type WrittenFailure, writeFailureLog } from '../src/formats/failure-log.js';
import { Random } from '../src/support/random.js';
import { appliedOptions, openTestModel } from './shared/diagnosis.js';

export default defineStage({
  name: 'inject',
  summary: 'Simulates defective dies and writes what a tester would log',
  inputs: {
    netlist: { type: netlistType, help: 'The design' },
    patterns: { type: patternsType, help: 'The patterns that the tester applies' },
  },
  options: {
    defects: {
      description: 'How many random defects each die has, or a list such as [n42 sa0, n7 wired-and n9]',
      type: ['integer', 'string', 'array'],
      minimum: 0,
      items: { type: 'string' },
      default: 1,
    },
    model: { description: 'The kind of the random defects', enum: DEFECT_MODELS, default: 'stuck-at' },
    dies: { description: 'How many dies to make', type: 'integer', minimum: 1, maximum: 100000, default: 1 },
    seed: { description: 'Seeds every random choice', type: 'integer', default: 1 },
    log: {
      description: 'Name failures by pattern and cell, by chain and position, or by tester cycle and pin',
      enum: ['cell', 'position', 'cycle'],
      default: 'cell',
    },
    failureLimit: { description: "Cut each die's log after this many failures", type: 'integer', minimum: 1 },
    ...appliedOptions,
  },
  outputs: {
    failures: { type: fileType, help: 'The failure log' },
    defects: { type: defectsType, help: 'What was injected' },
  },
  metrics: {
    failingPatterns: { help: 'Patterns that fail, added over the dies', key: true },
    failures: { help: 'Logged failures, added over the dies' },
  },
  run({ inputs, options, context }) {
    const model = openTestModel(inputs, options, context);
    const diagnoser = new Diagnoser(model);
    const injector = new Injector(diagnoser);
    const observations = new Observations(model);
    const random = new Random(options.seed);
    const wanted = options.defects as number | string | string[];
    const rows: WrittenFailure[] = [];
    const metrics = { failingPatterns: 0, failures: 0 };
    const dies = Array.from({ length: options.dies }, (_, index) => {
      const name = `die${index + 1}`;
      const defects = /^\d+$/.test(String(wanted))
        ? Array.from({ length: Number(wanted) }, () => injector.draw(options.model, random))
        : [wanted].flat().map((text) => parseDefect(diagnoser, injector, String(text), random));
      const failures = injector.failures(defects).slice(0, options.failureLimit);
      if (failures.length === 0 && defects.length > 0)
        context.warn(`the patterns do not detect the defects of ${name}`);
      const logged =
        options.log === 'cycle'
          ? observations.byCycle(failures).sort((a, b) => a.cycle - b.cycle)
          : failures.map((failure) => describeFailure(model, failure, options.log === 'position'));
      if (options.dies > 1 && logged.length === 0) rows.push({ die: name });
      for (const row of logged) rows.push(options.dies > 1 ? { die: name, ...row } : row);
      metrics.failures += failures.length;
      metrics.failingPatterns += new Set(failures.map(({ lane }) => model.patternOf[lane])).size;
      return { name, defects: defects.map((defect) => describeDefect(diagnoser, defect, false)) };
    });
    return {
      outputs: {
        failures: { name: 'failures.csv', content: writeFailureLog(rows) },
        defects: { design: inputs.netlist.name, dies },
      },
      metrics,
    };
  },
});
