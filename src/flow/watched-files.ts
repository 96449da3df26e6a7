import { dirname, isAbsolute, relative, resolve } from 'node:path';
import { type FSWatcher, watch } from 'chokidar';
import picomatch from 'picomatch';
import { statIfPresent } from './files.js';
import { hashFile } from './hash.js';
import { isWithin, relativeName } from './names.js';
import type { Folders, LoadObserver } from './pipeline/pipeline.js';

/** An unreadable file counts as missing; the run that follows reports the cause. */
function hashOrNull(path: string): string | null {
  try {
    return hashFile(path);
  } catch {
    return null;
  }
}

/** The files and globs that a run rests on, as the run saw them. */
export class WatchedFiles implements LoadObserver {
  readonly files = new Map<string, string | null>();
  readonly globs = new Map<string, { list(): string[]; matches: string[] }>();

  file(path: string, hash?: string | null): void {
    if (!this.files.has(path)) this.files.set(path, hash === undefined ? hashOrNull(path) : hash);
    // Seen with two contents, it counts as changed whichever it has by now.
    else if (hash !== undefined && hash !== this.files.get(path)) this.files.set(path, 'mixed');
  }

  glob(pattern: string, list: () => string[], matches: string[]): void {
    if (!this.globs.has(pattern)) this.globs.set(pattern, { list, matches });
  }

  /** Judged by content, so neither a touch nor dftflow's own writing counts. */
  changed(): string[] {
    const changed = [...this.files].filter(([path, hash]) => hashOrNull(path) !== hash).map(([path]) => path);
    for (const { list, matches } of this.globs.values()) {
      const [before, now] = [new Set(matches), new Set(list())];
      changed.push(...[...now].filter((path) => !before.has(path)), ...matches.filter((path) => !now.has(path)));
    }
    return [...new Set(changed)];
  }
}

/** Calls `onEvent` whenever one of the files may have changed. Resolves once it is listening. */
export async function watchFiles(
  { files, globs }: WatchedFiles,
  { root, outDir, cacheDir }: Folders,
  onEvent: () => void,
  onError: (error: unknown) => void,
): Promise<FSWatcher> {
  const paths = new Set(files.keys());
  const patterns = [...globs.keys()].map((pattern) => {
    const { base, glob } = picomatch.scan(pattern);
    const depth = glob.includes('**') ? Infinity : glob.split('/').length;
    return { base: resolve(root, base), depth, matches: picomatch(glob || '*') };
  });
  // Folders are watched rather than files, since editors save by replacing a file.
  const folders = new Set<string>();
  const tops = new Set([root]);
  for (const start of [...[...paths].map(dirname), ...patterns.map(({ base }) => base)]) {
    let top = start;
    while (!statIfPresent(top) && dirname(top) !== top) top = dirname(top);
    if (!isWithin(root, start)) tops.add(top);
    for (let folder = start; !folders.has(folder); folder = dirname(folder)) folders.add(folder);
  }
  const own = [outDir, cacheDir].filter((folder) => !isWithin(folder, root));
  const ignored = (path: string, stats?: { isDirectory(): boolean }) => {
    const full = isAbsolute(path) ? resolve(path) : resolve(root, path);
    if (paths.has(full) || folders.has(full)) return false;
    if (own.some((folder) => isWithin(folder, full))) return true;
    return !patterns.some(({ base, depth, matches }) => {
      if (!isWithin(base, full) || /(^|[\\/])(node_modules|\.git)([\\/]|$)/.test(relative(base, full))) return false;
      const name = relativeName(base, full);
      return matches(name) || ((!stats || stats.isDirectory()) && name.split('/').length < depth);
    });
  };
  const watcher = watch([...tops], { ignored, ignoreInitial: true, ignorePermissionErrors: true, atomic: false });
  // Raw events too: chokidar drops a change that follows another closely or keeps the modification time.
  watcher.on('all', onEvent).on('raw', onEvent).on('error', onError);
  await new Promise<void>((ready) => watcher.once('ready', ready));
  return watcher;
}
