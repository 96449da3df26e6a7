import { type Flags, openPipeline } from '../flags.js';
import { pathFromHere, print, printJson } from '../output/print.js';

export async function validateCommand(path: string | undefined, flags: Flags): Promise<void> {
  const { root, file = '', stages } = await openPipeline(path, flags);
  if (flags.json) {
    const resolved = stages.map(({ id, uses, needs, options }) => [id, { uses, needs, options }]);
    printJson({ ok: true, stages: Object.fromEntries(resolved) });
  } else print([`${pathFromHere(root, file)} is valid: ${stages.length} stage${stages.length === 1 ? '' : 's'}.`]);
}
