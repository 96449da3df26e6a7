export const EXIT = { success: 0, failure: 1, usage: 2, interrupted: 130 } as const;

/** Aborts on Ctrl-C, SIGTERM or a closed terminal. A further signal a moment later exits without waiting. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  let first = Infinity;
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(name, () => {
      // npm passes Ctrl-C on to a child that got it from the terminal too, so an immediate repeat means nothing.
      if (Date.now() - first > 500) process.exit(EXIT.interrupted);
      first = Math.min(first, Date.now());
      controller.abort();
    });
  }
  return controller.signal;
}
