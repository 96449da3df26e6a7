import { dirname, resolve } from 'node:path';
import type { FSWatcher } from 'chokidar';
import type { Catalogue } from './declaration.js';
import { Engine, openWorkspace, type RunOptions, type Workspace } from './engine.js';
import type { WatchEvent } from './events.js';
import { explainFiles, rediscover } from './key.js';
import { relativeName } from './names.js';
import { foldersOf, type LoadOptions, loadPipeline, pipelineFile } from './pipeline/load.js';
import type { Folders } from './pipeline/pipeline.js';
import { planRun } from './plan.js';
import { PipelineError, toProblem } from './problem.js';
import { concludeRun, type Run, startRun } from './run.js';
import { WatchedFiles, watchFiles } from './watched-files.js';

/** Lets the several writes of one save arrive together. */
const SETTLE_MS = 20;
/** A slow look at everything catches what events miss, such as an edit on another NFS client. */
const POLL_MS = 2000;

export interface WatchOptions extends LoadOptions, Omit<RunOptions, 'onEvent' | 'force' | 'checkDeterminism'> {
  /** Watching ends when this aborts. */
  signal: AbortSignal;
  onEvent?(event: WatchEvent): void;
}

/** Runs a pipeline, and again after every edit. Resolves after `signal` aborts, once nothing is left running. */
export async function watchLoop(path: string | undefined, catalogue: Catalogue, options: WatchOptions): Promise<void> {
  const session = new WatchSession(pipelineFile(path), catalogue, options);
  try {
    await session.loop();
  } finally {
    await session.close();
  }
}

class WatchSession {
  private readonly engine: Engine;
  private readonly folders: Folders;
  /** The current run, and earlier ones that are still finishing or cancelling stages. */
  private readonly runs = new Set<Run>();
  private current?: Run;
  private watched = new WatchedFiles();
  private watcher?: { subject: string; handle: FSWatcher };
  private announced = false;
  private stirred = false;
  private wake = () => {};

  constructor(
    private readonly file: string,
    private readonly catalogue: Catalogue,
    private readonly options: WatchOptions,
  ) {
    this.engine = new Engine(options);
    this.folders = foldersOf(dirname(file), options);
    options.signal.addEventListener('abort', () => this.stir());
  }

  async loop(): Promise<void> {
    const { signal } = this.options;
    (await this.engine.executor()).warmUp?.();
    await this.restart();
    while (!signal.aborted) {
      await this.follow();
      const started = performance.now();
      const changed = this.watched.changed();
      if (changed.length > 0 && !signal.aborted) {
        this.emit({ type: 'changed', files: changed.map((path) => relativeName(this.folders.root, path)) });
        await this.restart();
        continue;
      }
      if (this.runs.size === 0 && !this.announced && !this.stirred) {
        this.announced = true;
        this.emit({ type: 'waiting' });
      }
      await this.nextStir(Math.max(POLL_MS, 100 * (performance.now() - started)));
    }
  }

  async close(): Promise<void> {
    this.current = undefined;
    for (const run of this.runs) run.stop();
    await Promise.allSettled([...this.runs].map(({ ended }) => ended));
    await Promise.all([this.watcher?.handle.close(), this.engine.close()]);
  }

  private emit(event: WatchEvent): void {
    this.options.onEvent?.(event);
  }

  private stir(): void {
    this.stirred = true;
    this.wake();
  }

  private async nextStir(timeout: number): Promise<void> {
    if (!this.stirred) {
      await new Promise<void>((done) => {
        const timer = setTimeout(done, timeout);
        this.wake = () => done(clearTimeout(timer));
      });
    }
    await new Promise((done) => setTimeout(done, SETTLE_MS));
    this.stirred = false;
  }

  /** Points the watcher at what the latest run rests on. */
  private async follow(): Promise<void> {
    const subject = JSON.stringify([[...this.watched.files.keys()].sort(), [...this.watched.globs.keys()].sort()]);
    if (subject === this.watcher?.subject) return;
    await this.watcher?.handle.close();
    const warn = (error: unknown) => this.emit({ type: 'warning', message: `watching: ${toProblem(error).message}` });
    this.watcher = { subject, handle: await watchFiles(this.watched, this.folders, () => this.stir(), warn) };
  }

  private async restart(): Promise<void> {
    this.watched = new WatchedFiles();
    this.current = undefined;
    this.announced = false;
    // Until the edit is understood, work under way goes on but nothing new starts.
    for (const run of this.runs) run.stop(new Set(run.agenda.active.keys()));
    let workspace: Workspace;
    try {
      workspace = await openWorkspace(
        await loadPipeline(this.file, this.catalogue, this.options, this.watched),
        this.engine,
      );
    } catch (error) {
      if (!(error instanceof PipelineError)) throw error;
      return this.emit({ type: 'invalid', problems: error.problems });
    }
    workspace.onRead = (path, hash) => {
      if (this.watched.files.get(path) === hash) return;
      this.watched.file(path, hash);
      this.stir();
    };
    const run = startRun(workspace, await this.cancelObsolete(workspace));
    this.current = run;
    this.runs.add(run);
    void run.ended.then((manifest) => {
      if (this.current === run) concludeRun(workspace, manifest);
      this.runs.delete(run);
      this.stir();
    });
  }

  /** Keeps the stages under way whose key still stands. Gives what the next run must wait for, by stage. */
  private async cancelObsolete(workspace: Workspace): Promise<Map<string, Promise<unknown>>> {
    const endings = new Map<string, Promise<unknown>>();
    if (this.runs.size === 0) return endings;
    const keys = new Map((await planRun(workspace, this.options.signal)).map(({ id, baseKey }) => [id, baseKey]));
    for (const run of this.runs) {
      const keep = new Set<string>();
      for (const [id, { identity, discovered }] of run.agenda.active) {
        endings.set(id, Promise.all([endings.get(id), run.agenda.endOf(id)]));
        const now = rediscover(this.folders.root, Object.keys(discovered));
        if (!identity || identity.baseKey !== keys.get(id) || explainFiles(discovered, now).length > 0) continue;
        keep.add(id);
        for (const [name, hash] of Object.entries(now)) workspace.onRead?.(resolve(this.folders.root, name), hash);
      }
      run.stop(keep);
    }
    return endings;
  }
}
