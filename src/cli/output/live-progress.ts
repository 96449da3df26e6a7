import { Listr, ListrLogger, ProcessOutput } from 'listr2';
import type { RunEvent } from '../../flow/events.js';
import { describeEnd, describeProgress, type Progress } from './plain-progress.js';

const ROWS_SHOWN = 12;

/** Spinners and a running count on a terminal. It starts at the first stage that computes, with `done` over. */
export function liveProgress(total: number, alreadyDone: number): Progress {
  const running = new Map<string, { since: number; status: string }>();
  let done = alreadyDone;
  let last = '';
  let redraw = () => {};
  let finish = () => {};
  const finished = new Promise<void>((resolve) => {
    finish = resolve;
  });
  const timer = setInterval(() => redraw(), 100);
  const logger = new ListrLogger({ useIcons: false, processOutput: new ProcessOutput(process.stderr, process.stderr) });
  const list = new Listr(
    {
      title: ' ',
      task: (_, task) => {
        redraw = () => {
          const width = (process.stderr.columns || 80) - 6;
          const rows = [...running]
            .slice(0, ROWS_SHOWN)
            .map(([id, { since, status }]) =>
              `${id} ${Math.floor((Date.now() - since) / 1000)} s  ${status}`.slice(0, width),
            );
          task.title = [`${done} of ${total} stages done${last}`, ...rows].join('\n');
        };
        redraw();
        return finished;
      },
    },
    // The run handles Ctrl-C itself, so that it can end its programs first.
    { registerSignalListeners: false, forceTTY: true, rendererOptions: { logger, clearOutput: true } },
  );
  const rendering = list.run();
  return {
    onEvent(event: RunEvent) {
      if (event.type === 'stage-start') running.set(event.id, { since: Date.now(), status: event.reasons[0] ?? '' });
      else if (event.type === 'stage-progress') {
        const row = running.get(event.id);
        if (row) row.status = describeProgress(event).replace(/\p{Cc}/gu, ' ');
      } else if (event.type === 'stage-end') {
        running.delete(event.id);
        done++;
        last = `; ${event.id} ${describeEnd(event.report)}`;
      }
    },
    async close() {
      clearInterval(timer);
      finish();
      await rendering;
    },
  };
}
