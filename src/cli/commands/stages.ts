import { readCatalogue } from '../../flow/built-in.js';
import { editorSchema } from '../../flow/editor-schema.js';
import { findStage, foldersOf } from '../../flow/pipeline/load.js';
import { alignColumns, print, printJson } from '../output/print.js';
import { referencePage, stageHelp } from '../output/reference.js';

export async function stagesCommand(
  name: string | undefined,
  flags: { json?: boolean; markdown?: boolean; schema?: boolean },
): Promise<void> {
  const catalogue = readCatalogue();
  const folders = foldersOf(process.cwd(), { cache: process.env.DFTFLOW_CACHE });
  const stages = name === undefined ? [...catalogue.values()] : [await findStage(name, catalogue, folders)];
  if (flags.schema) printJson(editorSchema(stages));
  else if (flags.markdown) print(referencePage(stages));
  else if (flags.json) {
    const described = stages.map(({ name, summary, inputs, otherInputs, options, outputs, otherOutputs, metrics }) => [
      name,
      { summary, inputs, otherInputs, options, outputs, otherOutputs, metrics },
    ]);
    printJson({ ok: true, stages: Object.fromEntries(described) });
  } else if (name !== undefined) print(stageHelp(stages[0]));
  else
    print([
      ...alignColumns(stages.map((stage) => [stage.name, stage.summary])),
      '',
      '`dftflow stages NAME` describes one.',
    ]);
}
