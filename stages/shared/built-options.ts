import { netlistType } from '../../src/artifacts/netlist.js';
import { patternsType } from '../../src/artifacts/patterns.js';
import type { InputFile } from '../../src/flow/stage.js';
import type { Netlist } from '../../src/netlist/netlist.js';
import type { PatternSet } from '../../src/netlist/patterns.js';
import type { BuiltOption } from '../../src/soc/select/measure.js';
import { UserError } from '../../src/support/errors.js';

/** An option is named by the stage that made its patterns, or by the user's file. */
const namedPatternsType = {
  ...patternsType,
  read: async (file: InputFile) => ({
    option: file.name.replace(/\/patterns\.json$/, ''),
    patterns: await patternsType.read(file),
  }),
};

export const builtOptionPorts = {
  netlists: { type: netlistType, many: true, optional: true, help: 'Each core after each kind of DFT' },
  patterns: { type: namedPatternsType, many: true, optional: true, help: 'Their patterns, in the same order' },
} as const;

export function builtOptions(inputs: {
  netlists: Netlist[];
  patterns: { option: string; patterns: PatternSet }[];
}): BuiltOption[] {
  const { netlists, patterns } = inputs;
  const hint = 'List `netlists` and `patterns` in the same order.';
  if (netlists.length !== patterns.length)
    throw new UserError(`there are ${netlists.length} netlists, but ${patterns.length} sets of patterns`, { hint });
  return patterns.map((named, index) => {
    const netlist = netlists[index];
    const { design, chains, inputs: pins } = named.patterns;
    const ports = new Set(netlist.ports.map(({ name }) => name));
    const lengths = netlist.test?.chains.map(({ cells }) => cells.length) ?? [];
    if (design !== netlist.name || `${chains}` !== `${lengths}` || !pins.every((pin) => ports.has(pin)))
      throw new UserError(`the patterns of ${named.option} do not fit netlist ${index + 1}, of ${netlist.name}`, {
        hint,
      });
    return { ...named, netlist };
  });
}
