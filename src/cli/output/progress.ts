import type { RunEvent } from '../../flow/events.js';
import { type Progress, type ProgressOptions, plainProgress, stageNotes } from './plain-progress.js';
import { paint, print } from './print.js';

/** Live on a terminal, plain lines anywhere else. */
export function createProgress(options: ProgressOptions): Progress {
  const { CI, TERM } = process.env;
  if (!process.stderr.isTTY || CI || TERM === 'dumb' || options.verbose) return plainProgress(options);
  // Logs would tear the live display, so they follow it.
  const notes: string[] = [];
  let [total, done] = [0, 0];
  let live: Promise<Progress> | undefined;
  return {
    onEvent(event: RunEvent) {
      if (event.type === 'run-start') total = event.stages.length;
      else if (event.type === 'warning') notes.push(`${paint('yellow', 'warning:')} ${event.message}`);
      else if (event.type === 'stage-start')
        live ??= import('./live-progress.js').then(({ liveProgress }) => liveProgress(total, done));
      else if (event.type === 'stage-end') {
        notes.push(...stageNotes(event.report, event.log, options));
        if (!live) done++;
      }
      void live?.then((display) => display.onEvent(event));
    },
    async close() {
      await (await live)?.close();
      print(notes, process.stderr);
    },
  };
}
