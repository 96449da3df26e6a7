import { openInputFile } from '../../src/flow/file-port.js';
import { packagePath } from '../../src/support/package-path.js';
import type { Source } from '../../src/support/text.js';

export const genericLiberty = () => openInputFile('generic.lib', packagePath('lib', 'generic.lib'));

/** Whether Verilog instantiates cells of the generic library and leaves them undefined, as `export` writes it. */
export function usesGenericCells(sources: readonly Source[]): boolean {
  const has = (pattern: RegExp) => sources.some(({ text }) => pattern.test(text));
  return has(/(^|;)[ \t]*G_[A-Z\d]+\s+[\w\\]/m) && !has(/\bmodule\s+G_/);
}
