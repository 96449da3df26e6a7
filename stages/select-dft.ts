import { dftSelectionType } from '../src/artifacts/dft-selection.js';
import { socType } from '../src/artifacts/soc.js';
import { fileType } from '../src/flow/file-port.js';
import { defineStage } from '../src/flow/stage.js';
import { readDftCosts, writeDftCosts } from '../src/formats/dft-costs.js';
import { checkSelection } from '../src/soc/select/check.js';
import { costsOf } from '../src/soc/select/measure.js';
import { lengthOf } from '../src/soc/select/packing.js';
import { selectDft } from '../src/soc/select/search.js';
import { sum } from '../src/soc/soc.js';
import { UserError } from '../src/support/errors.js';
import { builtOptionPorts, builtOptions } from './shared/built-options.js';

const EFFORTS = { fast: 0.1, default: 1, high: 10 };
const limit = (description: string) => ({ description, type: 'number', exclusiveMinimum: 0 }) as const;

export default defineStage({
  name: 'select-dft',
  summary: 'Picks the DFT of each core for the shortest SoC test',
  inputs: {
    ...builtOptionPorts,
    cores: { type: socType, many: true, optional: true, help: 'Their `core` of `power`, in the same order' },
    costs: { type: fileType, optional: true, help: 'Further options, as a CSV or YAML table' },
  },
  options: {
    tamWidth: { description: 'Wires in the TAM', type: 'integer', minimum: 1, maximum: 1024, default: 32 },
    maxPower: limit('A limit on the peaks of concurrent tests'),
    maxArea: limit("A limit on the cores' total area"),
    maxVolume: limit('A limit on the total test data, in bits'),
    frequency: { ...limit('The test clock, in hertz, for the power of built options'), default: 50e6 },
    effort: { description: 'How long to search', enum: ['fast', 'default', 'high'], default: 'default' },
    seed: { description: 'Seeds the search', type: 'integer', default: 1 },
  },
  outputs: {
    selection: { type: dftSelectionType, help: 'The choice and its schedule, for apply-dft' },
    costs: { type: fileType, help: 'CSV of every option, which `costs` reads' },
  },
  metrics: {
    testCycles: { help: 'The test time', unit: 'cycles', key: true, better: 'lower' },
    greedyCycles: { help: 'The test time after changing one core at a time', unit: 'cycles' },
    lowerBound: { help: 'No choice is faster', unit: 'cycles', key: true },
    optimal: { help: 'Whether the search ruled out every faster choice' },
    area: { help: 'Of the chosen options', better: 'lower' },
    volume: { help: 'Of the chosen options', unit: 'bits', better: 'lower' },
  },
  async run({ inputs, options, context }) {
    const { tamWidth, maxPower = Infinity, maxArea = Infinity, maxVolume = Infinity } = options;
    const built = builtOptions(inputs).map((option, index) => ({ ...option, measured: inputs.cores.at(index) }));
    const names = inputs.cores.map(({ cores }) => cores[0]?.name);
    if (names.length > 0 && `${names}` !== `${built.map(({ netlist }) => netlist.name)}`)
      throw new UserError('`cores` must have one entry for each netlist, in the same order');
    if (maxPower < Infinity && built.length > names.length)
      context.warn('maxPower is checked against an estimate; connect `cores` for measured power');
    const table = [
      ...built.flatMap((option) => costsOf(option, tamWidth, options.frequency)),
      ...(inputs.costs ? readDftCosts(inputs.costs.source()) : []),
    ];
    if (table.length === 0)
      throw new UserError('there are no options to choose from', {
        hint: 'Connect `costs`, or `netlists` and `patterns`.',
      });

    const limits = { width: tamWidth, power: maxPower, area: maxArea, volume: maxVolume };
    for (const [figure, name] of [
      ['power', 'maxPower'],
      ['area', 'maxArea'],
      ['volume', 'maxVolume'],
    ] as const)
      if (limits[figure] < Infinity && table.every((option) => option[figure] === 0))
        context.warn(`no option gives its ${figure}, so ${name} limits nothing`);
    const { placed, ...found } = await selectDft(table, limits, EFFORTS[options.effort], options.seed);
    const tests = placed
      .map(({ option: { cycles: _, ...option }, start, end }) => ({ ...option, start, end }))
      .sort((a, b) => a.start - b.start);
    const problems = checkSelection(table, limits, tests);
    if (problems.length > 0) throw new Error(`the selection fails its check: ${problems.join('; ')}`);
    for (const { core, option, width } of tests) context.log(`${core}: ${option}, width ${width}`);
    const testCycles = lengthOf(placed);
    const lowerBound = table.every(({ cycles }) => Number.isInteger(cycles))
      ? Math.ceil(found.lowerBound)
      : found.lowerBound;
    const total = (figure: 'area' | 'volume') => +sum(tests.map((test) => test[figure])).toPrecision(12);
    return {
      outputs: {
        selection: { tamWidth, testCycles, lowerBound, tests },
        costs: { name: 'costs.csv', content: writeDftCosts(table) },
      },
      metrics: { ...found, testCycles, lowerBound, area: total('area'), volume: total('volume') },
    };
  },
});
