import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { WatchEvent } from '../../flow/events.js';
import { UserError } from '../../support/errors.js';
import { htmlReport } from './html-report.js';

/** Shows what is going on above the last report, and reloads when there is a newer one than `version`. */
const follower = (
  version: number,
) => `<p id="live" hidden style="position:fixed;top:0;right:16px;padding:6px 12px;background:#2563b8;color:#fff"></p>
<script>new EventSource('/events').onmessage = ({ data }) => {
  const { version, status } = JSON.parse(data);
  if (version !== ${version}) location.reload();
  Object.assign(document.getElementById('live'), { textContent: status, hidden: !status });
};</script>`;

/** Serves the latest run's report on the loopback address. */
export async function serveReport(root: string, port: number) {
  const listeners = new Set<ServerResponse>();
  const running = new Set<string>();
  const state = { version: 0, status: '' };
  let draw = async () => '<!doctype html><title>dftflow</title><p>The first run has not ended yet.</p>';
  const tell = (listener: ServerResponse) => listener.write(`data: ${JSON.stringify(state)}\n\n`);
  const server = createServer(async ({ url, headers }, response) => {
    // Another site's page could otherwise reach this server by pointing its own name at it.
    if (!/^(127\.0\.0\.1|localhost)(:\d+)?$/.test(headers.host ?? '')) response.writeHead(403).end();
    else if (url === '/events') {
      listeners.add(
        response.writeHead(200, { 'content-type': 'text/event-stream' }).on('close', () => listeners.delete(response)),
      );
      tell(response);
    } else if (url !== '/') response.writeHead(404).end();
    else {
      const { version } = state;
      const report = await draw().catch(
        () => '<!doctype html><title>dftflow</title><p>The report could not be drawn; `dftflow report` says why.</p>',
      );
      response
        .writeHead(200, { 'content-type': 'text/html; charset=utf-8', 'cache-control': 'no-store' })
        .end(report + follower(version));
    }
  });
  await once(server.listen(port, '127.0.0.1'), 'listening').catch((error) => {
    throw new UserError(`cannot serve on port ${port}: ${error.code}`, {
      hint: 'Give --port another number, or 0 for any free one.',
    });
  });
  return {
    address: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    onEvent(event: WatchEvent): void {
      if (event.type === 'stage-start') running.add(event.id);
      else if (event.type === 'stage-end') running.delete(event.id);
      else if (event.type === 'run-end') {
        let drawn: Promise<string> | undefined;
        draw = () => (drawn ??= htmlReport(event.manifest, root));
        state.version++;
        running.clear();
      } else if (event.type !== 'invalid') return;
      state.status =
        event.type === 'invalid'
          ? `The pipeline is wrong: ${event.problems[0].message}`
          : running.size > 0
            ? `Running ${[...running].join(', ')}`
            : '';
      for (const listener of listeners) tell(listener);
    },
    close(): void {
      server.close();
      server.closeAllConnections();
    },
  };
}
