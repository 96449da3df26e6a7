import { type CellDefects, type StoredCellDefects, validate } from '../generated/cell-defects.js';
import { UserError } from '../support/errors.js';
import { defineArtifact } from './artifact.js';

export const cellDefectsType = defineArtifact<StoredCellDefects, CellDefects[]>({
  name: 'cell-defects',
  version: 1,
  description: 'How the transistor defects of each cell show at its pins',
  validate,
  encode: (cells) => ({ cells }),
  decode({ cells }, file) {
    for (const { name, inputs, outputs, good, defects } of cells) {
      const tests = defects.flatMap((defect) => defect.tests);
      const fits =
        good.length === 2 ** inputs.length &&
        tests.every(({ state, from = state }) => state.length === inputs.length && from.length === inputs.length) &&
        [...good, ...tests.map(({ response }) => response)].every(({ length }) => length === outputs.length);
      if (!fits) throw new UserError(`the defect table of ${name} does not match its pins`, { at: { file } });
    }
    return cells;
  },
});
