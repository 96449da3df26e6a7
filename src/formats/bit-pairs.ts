import { UserError } from '../support/errors.js';
import type { Source } from '../support/text.js';

/** The rows of a two-column CSV file with this header, whose second column holds bits. */
export function readBitPairs(
  { name: file, text }: Source,
  header: readonly [string, string],
  first = /./,
): [string, string][] {
  const rows = text.split('\n').flatMap((line, index): [string, string][] => {
    const [, left = '', right = ''] = /^\s*(.*?)\s*[,;\t]\s*"?([^,;\t"]*?)"?\s*$/.exec(line) ?? [];
    const key = left.replace(/^"(.*)"$/, '$1').replaceAll('""', '"');
    if (/^[\s,;]*$/.test(line) || `${key},${right}`.toLowerCase() === header.join()) return [];
    if (first.test(key) && /^[01x]+$/i.test(right)) return [[key, right.toUpperCase()]];
    throw new UserError(`expected the columns ${header.join(' and ')}, with bits as 0 and 1`, {
      at: { file, line: index + 1 },
    });
  });
  if (rows.length === 0) throw new UserError('there are no rows', { at: { file } });
  return rows;
}

export function writeBitPairs(header: readonly [string, string], rows: readonly (readonly string[])[]): string {
  const quoted = (field: string) => (/[",;]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field);
  return [header, ...rows].map((row) => `${row.map(quoted).join()}\n`).join('');
}
