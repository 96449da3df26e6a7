import { type Document, isAlias, isMap, isNode, isScalar, isSeq, parseDocument, visit } from 'yaml';
import { type SourceLocation, UserError } from './errors.js';
import { locate, type Source } from './text.js';

/** The keys and indexes that lead to a value. */
export type KeyPath = (string | number)[];

/** The library compares every pair of keys, so `refuseRepeatedKeys` does that job. */
const parse = (text: string) => parseDocument(text, { merge: true, prettyErrors: false, uniqueKeys: false });

export function parseYaml(source: Source): unknown {
  const document = parse(source.text);
  const [error] = [...document.errors, ...document.warnings];
  if (error) throw new UserError(`invalid YAML: ${error.message}`, near(source, error.pos[0]));
  refuseRepeatedKeys(document, source);
  try {
    // The round trip turns away what JSON cannot hold, such as an alias within its own anchor.
    return JSON.parse(JSON.stringify(document.toJS({ maxAliasCount: 10_000 }) ?? null, refuseInfinity));
  } catch (cause) {
    const offset = Math.max(0, source.text.search(/(?<=[:,[-] *)\*/));
    throw new UserError(`invalid YAML: ${(cause as Error).message.split('\n')[0]}`, near(source, offset));
  }
}

function refuseInfinity(key: string, value: unknown): unknown {
  if (typeof value === 'number' && !Number.isFinite(value)) throw new Error(`"${key}" is not a finite number`);
  return value;
}

function near(source: Source, offset: number) {
  const at = locate(source, offset);
  const line = source.text.split('\n')[(at.line ?? 1) - 1];
  return {
    at,
    hint: /\$\{\{|[:,[-] *[*>]/.test(line) ? 'Put quotes around a value with *, > or {{ in it.' : undefined,
  };
}

function refuseRepeatedKeys(document: Document, source: Source): void {
  visit(document, {
    Map(_, map) {
      const seen = new Set<string>();
      for (const { key } of map.items) {
        const offset = (isNode(key) && key.range?.[0]) || 0;
        if (!isScalar(key)) throw new UserError('invalid YAML: a key must be a plain name', near(source, offset));
        const name = String(key.value);
        if (seen.has(name) && key.source !== '<<') {
          throw new UserError(`the key "${name}" appears twice`, { at: locate(source, offset) });
        }
        seen.add(name);
      }
    },
  });
}

/** Makes a function that finds as much of a key path as the file has. */
export function keyFinder(source: Source): (path: KeyPath) => { depth: number; at: SourceLocation } {
  const document = parse(source.text);
  return (path) => {
    let node: unknown = document.contents;
    let offset = 0;
    let depth = 0;
    for (const step of path) {
      if (isAlias(node)) node = node.resolve(document);
      const pair = isMap(node) && node.items.find(({ key }) => isScalar(key) && String(key.value) === String(step));
      const marker = pair ? pair.key : isSeq(node) && node.items[Number(step)];
      if (!isNode(marker)) break;
      node = pair ? pair.value : marker;
      offset = marker.range?.[0] ?? offset;
      depth++;
    }
    return { depth, at: locate(source, offset) };
  };
}
