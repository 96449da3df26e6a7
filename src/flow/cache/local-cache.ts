import { mkdirSync, renameSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { readIfPresent, statIfPresent, sweep, temporaryPath, writeAtomically } from '../files.js';
import { type RecordKind, seal, unseal } from './result.js';

/** The folder's name is the version of the format; another version gets a folder beside it. */
export const CACHE_FORMAT = 'v1';

/** Everything appears by rename and is checked when read, so runs can share a cache without locks. */
export class LocalCache {
  readonly folder: string;
  readonly scratch: string;
  /** The bundles of users' stages. */
  readonly modules: string;
  private readonly recalled = new Map<string, unknown>();
  private prepared = false;

  constructor(readonly cacheDir: string) {
    this.folder = join(cacheDir, CACHE_FORMAT);
    this.scratch = join(this.folder, 'tmp');
    this.modules = join(this.folder, 'modules');
  }

  path(kind: RecordKind | 'blobs', key: string): string {
    return `${this.folder}${sep}${kind}${sep}${key}`;
  }

  /** A damaged record reads as a missing one. */
  read<Value>(kind: RecordKind, key: string): Value | undefined {
    const text = readIfPresent(this.path(kind, key));
    return text === undefined ? undefined : unseal<Value>(key, text);
  }

  /** Stages of a large pipeline often ask for the same memo, and a memo's value never changes. */
  recall<Value>(key: string): Value | undefined {
    const value = this.recalled.get(key) ?? this.read('memos', key);
    this.recalled.set(key, value);
    return value as Value | undefined;
  }

  write(kind: RecordKind, key: string, value: unknown): void {
    this.prepare();
    writeAtomically(this.path(kind, key), seal(key, value), this.scratch);
  }

  /** Notes a use, for pruning. A read-only cache still serves. */
  touch(key: string): void {
    try {
      const now = Date.now() / 1000;
      utimesSync(this.path('results', key), now, now);
    } catch {}
  }

  /** Moves a file in from a scratch folder. This also mends a damaged copy. */
  adoptBlob(file: string, hash: string): void {
    const path = this.path('blobs', hash);
    mkdirSync(dirname(path), { recursive: true });
    renameSync(file, path);
  }

  makeScratchFolder(): string {
    this.prepare();
    const folder = temporaryPath(this.scratch);
    mkdirSync(folder, { recursive: true });
    return folder;
  }

  private prepare(): void {
    if (this.prepared) return;
    mkdirSync(this.scratch, { recursive: true });
    const ignore = join(this.folder, '.gitignore');
    if (!statIfPresent(ignore)?.size) writeFileSync(ignore, '*\n');
    sweep(this.scratch);
    this.prepared = true;
  }
}
