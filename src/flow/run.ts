import { join } from 'node:path';
import { createActor, toPromise } from 'xstate';
import type { Manifest } from '../generated/manifest.js';
import { Agenda } from './agenda.js';
import { Engine, openWorkspace, type RunOptions, type Workspace } from './engine.js';
import { MANIFEST_FILE, manifestOf } from './manifest.js';
import type { Pipeline } from './pipeline/pipeline.js';
import { toProblem } from './problem.js';
import { runMachine } from './run-machine.js';

export interface Run {
  agenda: Agenda;
  /** Starts nothing further, and cancels the stages under way except those in `keep`. */
  stop(keep?: ReadonlySet<string>): void;
  /** Resolves once nothing of the run is left running. */
  ended: Promise<Manifest>;
}

export function startRun(workspace: Workspace, predecessors?: ReadonlyMap<string, Promise<unknown>>): Run {
  const { pipeline, emit } = workspace;
  emit({ type: 'run-start', name: pipeline.name, stages: pipeline.stages.map(({ id }) => id) });
  const agenda = new Agenda(workspace, predecessors);
  const actor = createActor(runMachine, { input: agenda });
  const ended = toPromise(actor).then(() => {
    workspace.tools.close();
    return manifestOf(workspace, agenda.allReports(), actor.getSnapshot().matches('interrupted'));
  });
  actor.start();
  const stop: Run['stop'] = (keep) => {
    if (actor.getSnapshot().status === 'active') actor.send({ type: 'STOP', keep });
  };
  return { agenda, stop, ended };
}

/** Tidies the output folder, and writes the manifest there. */
export function concludeRun({ outputs, cache, pipeline, emit }: Workspace, manifest: Manifest): void {
  try {
    outputs.tidy(pipeline.allIds);
    outputs.write(join(outputs.folder, MANIFEST_FILE), `${JSON.stringify(manifest)}\n`);
  } catch (error) {
    outputs.remove(MANIFEST_FILE);
    emit({ type: 'warning', message: `cannot write the manifest: ${toProblem(error).message}` });
  }
  try {
    for (const [key, value] of pipeline.newMemos) cache.write('memos', key, value);
  } catch {
    // They only save time, and the cache may be read-only.
  }
  emit({ type: 'run-end', manifest });
}

/** Brings a pipeline's outputs up to date. A failed stage does not reject: see the manifest's `ok`. */
export async function runLoaded(pipeline: Pipeline, options: RunOptions): Promise<Manifest> {
  const engine = new Engine(options);
  const workspace = await openWorkspace(pipeline, engine);
  const run = startRun(workspace);
  const stop = () => run.stop();
  if (options.signal?.aborted) stop();
  options.signal?.addEventListener('abort', stop);
  try {
    const manifest = await run.ended;
    concludeRun(workspace, manifest);
    return manifest;
  } finally {
    options.signal?.removeEventListener('abort', stop);
    await engine.close();
  }
}
