import type { SourceLocation } from '../../support/errors.js';
import type { KeyPath } from '../../support/yaml.js';
import type { LoadedStage, PortDeclaration } from '../declaration.js';
import type { MetricValue } from '../stage.js';
import type { Expectation } from './expectation.js';

/** A user's file, or another stage's output. */
export type InputSource = { name: string; path: string } | { stage: string; port: string };

export interface Resources {
  cpus?: number;
  memoryBytes?: number;
  seconds?: number;
  partition?: string;
}

/** One stage of a pipeline, with variables, defaults and globs resolved. */
export interface StageNode {
  id: string;
  uses: string;
  stage: LoadedStage;
  /** The `foreach` or `matrix` stage that this is an instance of. */
  group?: string;
  matrix?: Record<string, MetricValue>;
  /** With keys in order. */
  options: Record<string, unknown>;
  /** With ports in order. */
  inputs: Record<string, InputSource[]>;
  outputs: Record<string, PortDeclaration>;
  needs: string[];
  expectations: Expectation[];
  resources: Resources;
  /** Where the stage, or a key below it, is written. It parses YAML, so call it for errors only. */
  locate(...keys: KeyPath): SourceLocation | undefined;
}

export type { KeyPath };

export interface Folders {
  /** What the pipeline's paths are relative to. */
  root: string;
  outDir: string;
  cacheDir: string;
}

export interface Pipeline extends Folders {
  name: string;
  /** The file's name within `root`; absent for the one-stage pipeline of `exec`. */
  file?: string;
  /** The stages to run, each after those it needs. */
  stages: StageNode[];
  /** Includes those that `only` left out. */
  allIds: ReadonlySet<string>;
  /** Parsed files that the cache lacks, by key. Only a run stores them: checking a pipeline writes nothing. */
  newMemos: ReadonlyMap<string, unknown>;
}

/** Hears of all that loading looks at, even if it then fails. Watch mode follows these. */
export interface LoadObserver {
  /** `hash` is given for a file that has been read already. */
  file(path: string, hash?: string | null): void;
  glob(pattern: string, list: () => string[], matches: string[]): void;
}

/** The value of a key that the user chose, blind to what objects inherit. */
export function own<Value>(record: Record<string, Value> | null | undefined, key: string): Value | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
