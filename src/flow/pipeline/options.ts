import { createRequire } from 'node:module';
import { UserError } from '../../support/errors.js';
import { packagePath } from '../../support/package-path.js';
import { explainSchemaError, type SchemaError } from '../../support/schema-problem.js';
import { suggest } from '../../support/suggest.js';
import { parseYaml } from '../../support/yaml.js';
import type { Declaration } from '../declaration.js';
import { sortKeys } from '../hash.js';
import type { Instance } from './instances.js';
import { isMapping, type KeyPath, own } from './pipeline.js';

type Schema = { type?: string | readonly string[]; items?: Schema; properties?: Record<string, Schema> } & {
  additionalProperties?: Schema | boolean;
};
type OptionCheck = ((options: unknown) => boolean) & { errors?: SchemaError[] };

const checks = new WeakMap<Declaration, OptionCheck>();

function checkOf(stage: Declaration): OptionCheck {
  let check = checks.get(stage);
  if (!check) {
    const module = { exports: {} as OptionCheck };
    const require = (name: string) => createRequire(packagePath('package.json'))(name);
    new Function('module', 'require', stage.validator)(module, require);
    check = module.exports;
    checks.set(stage, check);
  }
  return check;
}

function schemaAt(stage: Declaration, path: KeyPath): Schema | undefined {
  return path.reduce<Schema | undefined>(
    (schema, key) => {
      const other = schema?.additionalProperties;
      return own(schema?.properties, String(key)) ?? schema?.items ?? (typeof other === 'object' ? other : undefined);
    },
    { properties: stage.options },
  );
}

/** Lets one item stand for a list of one, and a whole number for its digits where only text is allowed. */
function relax(value: unknown, stage: Declaration, path: KeyPath): unknown {
  const type = schemaAt(stage, path)?.type;
  if (type === 'string' && Number.isSafeInteger(value)) return String(value);
  if (Array.isArray(value)) return value.map((item, index) => relax(item, stage, [...path, index]));
  if (type === 'array') return [relax(value, stage, [...path, 0])];
  if (!isMapping(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, relax(item, stage, [...path, key])]));
}

/** Checks the options as written, and fills in defaults. */
export function resolveOptions({ id, with: given, locate }: Instance, stage: Declaration): Record<string, unknown> {
  for (const name of Object.keys(given)) {
    if (!Object.hasOwn(stage.options, name)) {
      const hint = suggest(name, Object.keys(stage.options));
      throw new UserError(`${stage.name} has no option "${name}"`, { at: locate('with', name), hint });
    }
  }
  const options: Record<string, unknown> = {};
  for (const [name, schema] of Object.entries(stage.options)) {
    const value = own(given, name) ?? schema.default;
    if (value !== undefined && value !== null) options[name] = relax(value, stage, [name]);
    else if (schema.mandatory) {
      throw new UserError(`stage "${id}" needs the option "${name}"`, {
        at: locate('with', name),
        hint: `${name}: ${schema.description}`,
      });
    }
  }
  const check = checkOf(stage);
  if (check(options)) return sortKeys(options);
  const keysAt = (path: KeyPath) => Object.keys(schemaAt(stage, path)?.properties ?? {});
  const { path, message, hint } = explainSchemaError(check.errors?.[0] ?? { instancePath: '' }, options, keysAt);
  throw new UserError(`${path.length === 1 ? 'option ' : ''}${message}`, { at: locate('with', ...path), hint });
}

/** Reads a value from the command line: as YAML if it is a number, a truth value, a list or a mapping. */
export function parseValue(text: string, origin: string): unknown {
  const isYaml = /^(?:[[{].*[\]}]|true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[-+]?\d+)?)$/s.test(text);
  return isYaml ? parseYaml({ name: origin, text }) : text;
}

/** Applies `OPTION=VALUE` or `OPTION.KEY=VALUE`. `origin` is what errors then point at. */
export function overrideOption(instance: Instance, stage: Declaration, name: string, text: string, origin: string) {
  const [option, ...keys] = name.split('.');
  const key = keys.join('.');
  const isText = schemaAt(stage, key ? [option, key] : [option])?.type === 'string';
  const value = isText ? text : parseValue(text, origin);
  const before = own(instance.with, option);
  instance.with = { ...instance.with, [option]: key ? { ...(isMapping(before) && before), [key]: value } : value };
  const { locate } = instance;
  instance.locate = (...path) => (path[0] === 'with' && path[1] === option ? { file: origin } : locate(...path));
}
