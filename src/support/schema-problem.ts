import { suggest } from './suggest.js';
import type { KeyPath } from './yaml.js';

/** One of ajv's errors. */
export interface SchemaError {
  instancePath: string;
  keyword?: string;
  message?: string;
  params?: Record<string, unknown>;
}

const TYPE_WORDS: Record<string, string> = {
  object: 'a mapping',
  array: 'a list',
  string: 'text',
  integer: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
};

/** Puts a schema error in an author's words. `keysAt` gives the keys allowed in a mapping. */
export function explainSchemaError(
  { instancePath, keyword, message, params = {} }: SchemaError,
  data: unknown,
  keysAt: (path: KeyPath) => string[],
): { path: KeyPath; message: string; hint?: string } {
  const path = instancePath
    .split('/')
    .slice(1)
    .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
  const value = path.reduce((parent, key) => (parent as Record<string, unknown>)?.[key], data);
  const subject = path.length > 0 ? `"${path.join('.')}"` : 'the file';
  const found = typeof value === 'number' ? String(value) : JSON.stringify(value)?.slice(0, 60);
  switch (keyword) {
    case 'additionalProperties': {
      const key = String(params.additionalProperty);
      return { path: [...path, key], message: `unknown key "${key}"`, hint: suggest(key, keysAt(path)) };
    }
    case 'enum': {
      const hint = suggest(String(value), (params.allowedValues as unknown[]).map(String));
      return { path, message: `${subject} cannot be ${found}`, hint };
    }
    case 'const':
      return { path, message: `${subject} must be ${JSON.stringify(params.allowedValue)}, not ${found}` };
    case 'type': {
      const types = String(params.type).split(',');
      const wanted = types.flatMap((type) => TYPE_WORDS[type] ?? []).join(' or ');
      const hint = types.includes('string') && typeof value !== 'object' ? 'Put it in quotes.' : undefined;
      return { path, message: `${subject} must be ${wanted}, not ${found}`, hint };
    }
    default:
      return { path, message: `${subject} ${message}; it is ${found}` };
  }
}
