import { rmdirSync, rmSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import type { LocalCache } from './cache/local-cache.js';
import { type Result, type StoredFile, seal, unseal } from './cache/result.js';
import {
  copyIfPresent,
  discard,
  listIfPresent,
  placeAtomically,
  readIfPresent,
  statIfPresent,
  sweep,
  writeAtomically,
} from './files.js';
import { hashFile } from './hash.js';
import type { Discovered, Fingerprint } from './key.js';
import { isStageId, staysInside } from './names.js';

/** What was last put in a stage's folder, and from what. */
export interface StageState {
  version: 1;
  pipeline?: string;
  /** Absent unless the folder holds a complete, successful result. */
  key?: string;
  files: string[];
  fingerprint?: Fingerprint;
  discovered?: Discovered;
}

/**
 * Holds `ID/FILE` for each output and `ID.log`. It only ever removes files that it wrote, so pointing `--out` at
 * a folder with other content loses nothing.
 */
export class OutputFolder {
  private readonly stateFolder: string;

  constructor(
    readonly folder: string,
    private readonly cache: LocalCache,
    private readonly pipeline?: string,
  ) {
    this.stateFolder = join(folder, '.state');
  }

  path(id: string, name: string): string {
    return `${this.folder}${sep}${id}${sep}${name}`;
  }

  logPath(id: string): string {
    return `${this.folder}${sep}${id}.log`;
  }

  state(id: string): StageState | undefined {
    return unseal<StageState>(id, readIfPresent(`${this.stateFolder}${sep}${id}`) ?? '');
  }

  holds(id: string, { name, sha256, executable }: StoredFile): boolean {
    const path = this.path(id, name);
    return hashFile(path) === sha256 && (!executable || ((statIfPresent(path)?.mode ?? 0) & 0o100) !== 0);
  }

  /** Makes the stage's folder hold exactly this result. Gives false if the cache has lost one of its files. */
  place(id: string, { outputs, log }: Result, state: Pick<StageState, 'key' | 'fingerprint' | 'discovered'>): boolean {
    const before = this.state(id);
    const files = Object.values(outputs);
    const names = files.map(({ name }) => name);
    const same = state.key !== undefined && before?.key === state.key && String(before.files) === String(names);
    if (!same) {
      this.removeFiles(id, before?.files.filter((name) => !names.includes(name)) ?? []);
      // Recorded before the files appear, so that a kill in between leaves none unaccounted for.
      if (before || names.length > 0 || state.key) {
        this.write(
          join(this.stateFolder, id),
          seal(id, { ...before, version: 1, pipeline: this.pipeline, files: names, key: undefined, ...state }),
        );
      }
    }
    if (!files.every((file) => this.holds(id, file) || this.restore(id, file))) return false;
    if (log.length > 0) {
      const text = `${log.join('\n')}\n`;
      if (readIfPresent(this.logPath(id)) !== text) this.write(this.logPath(id), text);
    } else if (!same && before) rmSync(this.logPath(id), { force: true });
    return true;
  }

  /** Removes the outputs of a stage that has no result now, lest they pass for current. */
  clear(id: string): void {
    this.place(id, { stage: '', outputs: {}, metrics: {}, log: [], warnings: [] }, {});
  }

  /** Removes the outputs of stages that this pipeline no longer has, and what killed runs left. */
  tidy(ids: ReadonlySet<string>): void {
    sweep(this.stateFolder);
    if (this.pipeline === undefined) return;
    for (const id of listIfPresent(this.stateFolder)) {
      if (ids.has(id) || !isStageId(id) || this.state(id)?.pipeline !== this.pipeline) continue;
      this.clear(id);
      rmSync(join(this.stateFolder, id), { force: true });
    }
  }

  write(path: string, content: string): void {
    writeAtomically(path, content, this.stateFolder);
  }

  remove(name: string): void {
    discard(join(this.folder, name));
  }

  private restore(id: string, { name, sha256, executable = false }: StoredFile): boolean {
    const blob = this.cache.path('blobs', sha256);
    const fill = (copy: string) => copyIfPresent(blob, copy, executable) && hashFile(copy) === sha256;
    return placeAtomically(this.path(id, name), this.stateFolder, fill);
  }

  private removeFiles(id: string, names: string[]): void {
    for (const name of names.filter(staysInside)) {
      const path = this.path(id, name);
      if (statIfPresent(path)?.isFile()) rmSync(path, { force: true });
      try {
        for (let folder = dirname(path); folder !== this.folder; folder = dirname(folder)) rmdirSync(folder);
      } catch {
        // It still has other files.
      }
    }
  }
}
