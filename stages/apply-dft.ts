import { dftSelectionType } from '../src/artifacts/dft-selection.js';
import { netlistType } from '../src/artifacts/netlist.js';
import { patternsType } from '../src/artifacts/patterns.js';
import { defineStage } from '../src/flow/stage.js';
import { UserError } from '../src/support/errors.js';
import { suggest } from '../src/support/suggest.js';
import { builtOptionPorts, builtOptions } from './shared/built-options.js';

export default defineStage({
  name: 'apply-dft',
  summary: 'Passes on the netlist and patterns that select-dft chose for a core',
  inputs: { selection: { type: dftSelectionType, help: 'From select-dft' }, ...builtOptionPorts },
  options: { core: { description: 'The core; by default that of the netlists', type: 'string' } },
  outputs: {
    netlist: { type: netlistType, help: 'The core with its chosen DFT' },
    patterns: { type: patternsType, help: 'Its patterns' },
    topUp: { type: patternsType, help: 'The top-up of a self-test; without patterns for any other option' },
  },
  metrics: { option: { help: 'The stage that made the patterns', key: true } },
  run({ inputs, options }) {
    const built = builtOptions(inputs);
    const names = [...new Set(built.map(({ netlist }) => netlist.name))];
    if (options.core === undefined && names.length !== 1)
      throw new UserError(`the netlists are of ${names.length} cores`, { hint: 'Name one in the option core.' });
    const core = options.core ?? names[0];
    const { tests } = inputs.selection;
    const option = tests.find((test) => test.core === core)?.option;
    const known = tests.map((test) => test.core);
    if (option === undefined) throw new UserError(`the selection has no core ${core}`, { hint: suggest(core, known) });
    const chosen = built.find((other) => other.netlist.name === core && other.option === option);
    if (!chosen) throw new UserError(`core ${core} is to use ${option}, which is not among the patterns`);
    const { netlist, patterns, topUp = { ...patterns, patterns: [] } } = chosen;
    return { outputs: { netlist, patterns, topUp }, metrics: { option } };
  },
});
