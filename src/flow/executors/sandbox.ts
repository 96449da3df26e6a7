import { mkdirSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, posix, resolve } from 'node:path';
import { openInputFile } from '../file-port.js';
import { copyIfPresent, statIfPresent } from '../files.js';
import { hashFile } from '../hash.js';
import { inputName } from '../names.js';
import type { InputFile } from '../stage.js';
import type { Job, JobInput } from './job.js';

const levelsUp = (name: string) => (/^(\.\.\/)*/.exec(name)?.[0].length ?? 0) / 3;

/**
 * Private copies of a job's inputs. A stage reads only these, so its result belongs to the content in its key
 * whatever happens to the originals meanwhile. The user's files keep their places relative to each other.
 */
export class Sandbox {
  private readonly depth: number;
  private readonly copies = new Map<string, string | null>();
  private readonly warned = new Set<string>();

  constructor(
    private readonly job: Job,
    private readonly warn: (message: string) => void,
  ) {
    const inputs = Object.values(job.inputs).flat();
    this.depth = inputs.reduce((most, { name }) => Math.max(most, levelsUp(name)), 0);
  }

  /** Gives `undefined` if the file no longer has the expected content. */
  stage(port: string, { name, sha256, paths, upstream }: JobInput, index: number): InputFile | undefined {
    const path = upstream ? join(this.job.folder, 'from', port, String(index), name) : this.placeOf(name);
    const found =
      this.copies.get(path) === sha256 || paths.some((from) => this.copy(from, path, upstream?.executable) === sha256);
    return found ? this.open(name, path) : undefined;
  }

  discover(written: string): { name: string; sha256: string | null; file?: InputFile } {
    const original = resolve(this.job.root, written);
    const name = inputName(this.job.root, written, original);
    const path = this.placeOf(name);
    const sha256 = this.copies.has(path) ? (this.copies.get(path) ?? null) : this.copy(original, path);
    return { name, sha256, file: sha256 === null ? undefined : this.open(name, path) };
  }

  private open(name: string, path: string): InputFile {
    return openInputFile(name, path, (message) => {
      if (!this.warned.has(message)) this.warn(message);
      this.warned.add(message);
    });
  }

  private placeOf(name: string): string {
    const { folder } = this.job;
    if (isAbsolute(name)) return join(folder, 'absolute', name.replace(':', ''));
    const up = levelsUp(name);
    if (up > this.depth) return join(folder, `up-${up}`, name.slice(3 * up), basename(name) === '..' ? '_' : '');
    return join(folder, 'project', posix.join('_/'.repeat(this.depth), name));
  }

  private copy(from: string, to: string, executable?: boolean): string | null {
    const present = statIfPresent(from)?.isFile();
    if (present) mkdirSync(dirname(to), { recursive: true });
    const hash = present && copyIfPresent(from, to, executable) ? hashFile(to) : null;
    this.copies.set(to, hash);
    return hash;
  }
}
