import { posix } from 'node:path';
import { UserError } from '../../support/errors.js';
import { suggest } from '../../support/suggest.js';
import type { LoadedStage, PortDeclaration } from '../declaration.js';
import { isPortName, staysInside } from '../names.js';
import { parseBytes, parseSeconds } from '../units.js';
import { type Expectation, parseExpectation } from './expectation.js';
import type { Instance } from './instances.js';
import { resolveOptions } from './options.js';
import type { KeyPath, Resources, StageNode } from './pipeline.js';

/** Checks all of a stage but its inputs, which need the other stages. */
export function createNode(instance: Instance, stage: LoadedStage): StageNode {
  const { id, uses, group, matrix, locate } = instance;
  const options = resolveOptions(instance, stage);
  return {
    ...{ id, uses, stage, group, matrix, options, locate },
    inputs: {},
    needs: [],
    outputs: outputsOf(instance, stage, options),
    expectations: expectationsOf(instance, stage),
    resources: resourcesOf(instance),
  };
}

/** Gives the errors of `read` a place in the pipeline. */
export function placed<Value>(locate: StageNode['locate'], path: KeyPath, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    throw new UserError(error.reason, { at: locate(...path), hint: error.hint });
  }
}

function outputsOf({ locate }: Instance, stage: LoadedStage, options: Record<string, unknown>) {
  if (!stage.otherOutputs) return stage.outputs;
  const { namedBy } = stage.otherOutputs;
  const outputs: Record<string, PortDeclaration> = { ...stage.outputs };
  for (const [port, file] of Object.entries(options[namedBy] ?? {})) {
    const fail = (message: string, hint: string) => new UserError(message, { at: locate('with', namedBy, port), hint });
    if (!isPortName(port)) throw fail(`"${port}" cannot name an output`, 'Use letters, digits, "_" and "-".');
    if (typeof file === 'string' && !staysInside(posix.normalize(file))) {
      throw fail(`the output "${file}" is not inside the stage's folder`, 'Give a relative file name without "..".');
    }
    outputs[port] = stage.otherOutputs;
  }
  return outputs;
}

function expectationsOf({ expect, locate }: Instance, stage: LoadedStage): Expectation[] {
  return Object.entries(expect).flatMap(([metric, conditions]) =>
    placed(locate, ['expect', metric], () => {
      if (!Object.hasOwn(stage.metrics, metric)) {
        const hint = suggest(metric, Object.keys(stage.metrics));
        throw new UserError(`${stage.name} has no metric "${metric}"`, { hint });
      }
      return [conditions ?? []].flat().map((condition) => parseExpectation(metric, condition));
    }),
  );
}

function resourcesOf({ resources, locate }: Instance): Resources {
  const read = <Value>(key: string, parse: (text: string) => Value) =>
    (resources[key] ?? undefined) === undefined
      ? undefined
      : placed(locate, ['resources', key], () => parse(String(resources[key])));
  return {
    cpus: read('cpus', parseCount),
    memoryBytes: read('memory', parseMemory),
    seconds: read('time', parseSeconds),
    partition: read('partition', String),
  };
}

function parseCount(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new UserError(`"cpus" must be a whole number from 1, not ${text}`);
  return Number(text);
}

function parseMemory(text: string): number {
  const bytes = parseBytes(text);
  if (bytes < 2 ** 24) throw new UserError(`"memory" must be at least 16M, not ${text}`);
  return bytes;
}
