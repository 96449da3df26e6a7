import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { UserError } from '../../support/errors.js';
import { suggest } from '../../support/suggest.js';
import type { PortDeclaration } from '../declaration.js';
import { listIfPresent, statIfPresent } from '../files.js';
import { inputName, isPortName, isWithin } from '../names.js';
import type { Instance } from './instances.js';
import { type Folders, type InputSource, type LoadObserver, own, type StageNode } from './pipeline.js';

export interface Surroundings extends Folders {
  nodes: ReadonlyMap<string, StageNode>;
  groups: ReadonlyMap<string, StageNode[]>;
  /** False for `exec`, whose inputs are all files and may be earlier outputs. */
  fromFile: boolean;
  observer?: LoadObserver;
}

type Fail = (message: string, hint?: string) => UserError;

/** Resolves a stage's `in` to files and other stages' outputs, and checks their types. */
export async function resolveInputs(node: StageNode, instance: Instance, around: Surroundings): Promise<void> {
  const { stage, locate } = node;
  for (const name of Object.keys(instance.in).sort()) {
    const port = own(stage.inputs, name) ?? stage.otherInputs;
    const failAtPort: Fail = (message, hint) => new UserError(message, { at: locate('in', name), hint });
    if (!port) throw failAtPort(`${stage.name} has no input "${name}"`, suggest(name, Object.keys(stage.inputs)));
    if (!isPortName(name)) throw failAtPort(`"${name}" cannot name an input`, 'Use letters, digits, "_" and "-".');
    const sources = new Map<string, InputSource>();
    for (const [index, entry] of [instance.in[name] ?? []].flat().entries()) {
      const fail: Fail = (message, hint) => new UserError(message, { at: locate('in', name, index), hint });
      if (typeof entry !== 'string' || entry === '' || entry.includes('\0')) {
        throw fail(`an input must be a path, a glob or $ID.PORT, not ${JSON.stringify(entry)}`);
      }
      if (entry.startsWith('$') && around.fromFile) {
        for (const source of findOutputs(entry, node, port, around, fail)) {
          sources.set(`$${source.stage}.${source.port}`, source);
        }
      } else if (entry.startsWith('!')) {
        for (const path of await glob(entry.slice(1), around)) sources.delete(path);
      } else {
        for (const path of await findFiles(entry, around, fail)) {
          sources.set(path, { name: inputName(around.root, entry, path), path });
        }
      }
    }
    if (sources.size > 1 && !port.many) throw failAtPort(`input "${name}" takes one file, but gets ${sources.size}`);
    if (sources.size > 0) node.inputs[name] = [...sources.values()];
  }
  for (const [name, port] of Object.entries(stage.inputs)) {
    if (port.optional || Object.hasOwn(node.inputs, name)) continue;
    const details = { at: locate('in', name), hint: `${name}: ${port.help}` };
    throw new UserError(`stage "${node.id}" needs the input "${name}"`, details);
  }
  const sources = Object.values(node.inputs).flat();
  node.needs = [...new Set(sources.flatMap((source) => ('stage' in source ? source.stage : [])))];
}

function findOutputs(reference: string, node: StageNode, input: PortDeclaration, around: Surroundings, fail: Fail) {
  const [, id, port] = /^\$([^.]+)\.([^.]+)$/.exec(reference) ?? [];
  if (!id) throw fail(`"${reference}" is not a reference`, 'Write $ID.PORT, or ./ before a file name with a $.');
  const producers = findStages(id, node, around);
  if (producers.length === 0) {
    const hint = suggest(id, [...around.groups.keys(), ...around.nodes.keys()]);
    throw fail(id.includes('*') ? `no stage matches "${id}"` : `there is no stage "${id}"`, hint);
  }
  return producers.map((producer) => {
    const output = own(producer.outputs, port);
    if (!output)
      throw fail(`stage "${producer.id}" has no output "${port}"`, suggest(port, Object.keys(producer.outputs)));
    if (![input.type, output.type].includes('file') && input.type !== output.type) {
      if (!input.accepts?.includes(output.type)) {
        throw fail(`$${producer.id}.${port} is of type ${output.type}, but this input takes ${input.type}`);
      }
    }
    return { stage: producer.id, port };
  });
}

function findStages(id: string, { id: self, matrix }: StageNode, { nodes, groups }: Surroundings): StageNode[] {
  const exact = nodes.get(id);
  if (exact) return [exact];
  if (/^[\w*-]+$/.test(id) && id.includes('*')) {
    const pattern = new RegExp(`^${id.replace(/\*+/g, '.*')}$`);
    const ids = [...nodes.keys()].filter((other) => other !== self && pattern.test(other));
    return ids.sort().map((other) => nodes.get(other) as StageNode);
  }
  // Instances pair up by the variables that they share.
  return (groups.get(id) ?? []).filter((other) =>
    Object.entries(other.matrix ?? {}).every(([name, label]) => (own(matrix, name) ?? label) === label),
  );
}

async function findFiles(entry: string, around: Surroundings, fail: Fail): Promise<string[]> {
  const path = resolve(around.root, entry);
  const stats = statIfPresent(path);
  if (!stats && /[*?[{]/.test(entry)) {
    const matches = await glob(entry, around);
    if (matches.length === 0) throw fail(`no file matches ${entry}`, 'Paths are relative to the pipeline file.');
    for (const match of matches) around.observer?.file(match);
    return matches;
  }
  if (around.fromFile && isWithin(around.outDir, path)) {
    const [id] = relative(around.outDir, path).split(sep);
    if (around.nodes.has(id)) throw fail(`${entry} is an output of stage "${id}"`, `Refer to it as $${id}.PORT.`);
  }
  around.observer?.file(path);
  if (stats?.isDirectory()) throw fail(`${entry} is a folder`, `To take all its files, write ${join(entry, '**')}.`);
  if (stats?.isFile()) return [path];
  if (stats) throw fail(`${entry} is not a regular file`);
  const neighbours = listIfPresent(dirname(path));
  throw fail(
    `the file ${entry} does not exist`,
    neighbours.length > 0 ? suggest(basename(path), neighbours) : undefined,
  );
}

async function glob(pattern: string, { root, outDir, cacheDir, fromFile, observer }: Surroundings): Promise<string[]> {
  const { globSync } = await import('tinyglobby');
  // A pipeline must never feed on its own results.
  const excluded = (fromFile ? [outDir, cacheDir] : [cacheDir]).filter((folder) => !isWithin(folder, root));
  const ignore = pattern.includes('node_modules') ? [] : ['**/node_modules/**'];
  const list = () =>
    globSync(pattern, { cwd: root, absolute: true, expandDirectories: false, ignore })
      .map((path) => resolve(path))
      .filter((path) => !excluded.some((folder) => isWithin(folder, path)))
      .sort();
  const matches = list();
  observer?.glob(pattern, list, matches);
  return matches;
}
