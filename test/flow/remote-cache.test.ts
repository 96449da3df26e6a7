import { spawnSync } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { dftflowJson, joinStage, pipelineText, readOutput } from '../support/cli.js';
import { hasProgram, scratchFolder } from '../support/environment.js';
import { accepts, freePort, startServer } from '../support/servers.js';

const TOKEN = 'token-for-this-test';

async function startNginx() {
  const folder = scratchFolder({ 'data/cache/.keep': '' });
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${folder}/tmp;`,
  );
  const config = `
    daemon off; master_process off; pid ${folder}/pid; error_log stderr; ${process.getuid() === 0 ? 'user root;' : ''}
    events {}
    http {
      access_log off; ${temporary.join(' ')}
      server {
        listen 127.0.0.1:${port};
        location /cache/ {
          if ($http_authorization != "Bearer ${TOKEN}") { return 401; }
          root ${folder}/data; dav_methods PUT; client_max_body_size 0;
        }
      }
    }`;
  writeFileSync(join(folder, 'nginx.conf'), config);
  const stop = await startServer('nginx', ['-e', 'stderr', '-p', folder, '-c', 'nginx.conf'], () => accepts(port));
  onTestFinished(stop);
  const stored = (kind) =>
    readdirSync(join(folder, 'data/cache'))
      .filter((name) => name.includes(kind))
      .map((name) => join(folder, 'data/cache', name));
  return { url: `http://127.0.0.1:${port}/cache`, stored, stop };
}

const reader = `import { fileType } from 'dftflow';
  export default { name: 'read', outputs: { out: { type: fileType } },
    run: ({ context }) => ({ outputs: { out: { name: 'out.txt', content: context.openFile('found.txt').bytes() } } }) };`;

/** Runs a fresh checkout with an empty local cache. */
async function freshRun(url, { found = 'found\n', token = TOKEN, flags = [], env = {} } = {}) {
  const stages = { a: { uses: './read.js' }, b: joinStage('$a.out', 'b.txt') };
  const folder = scratchFolder({
    'read.js': reader,
    'found.txt': found,
    'b.txt': 'b\n',
    'dftflow.yaml': pipelineText(stages),
  });
  const run = await dftflowJson(folder, ['run', '--remote-cache', url, ...flags], {
    DFTFLOW_REMOTE_TOKEN: token,
    ...env,
  });
  expect([run.status, readOutput(folder, 'b')]).toEqual([0, `${found}b\n`]);
  expect(run.stdout + run.stderr).not.toContain(token);
  expect(spawnSync('grep', ['-rq', token, folder]).status).toBe(1);
  return run;
}

const RAN = { a: 'ran', b: 'ran' };
const CACHED = { a: 'cached', b: 'cached' };

describe.skipIf(!hasProgram('nginx'))('the remote cache', () => {
  it('shares results between checkouts, and writes nothing when read-only', async () => {
    const { url, stored } = await startNginx();
    expect((await freshRun(url)).statuses).toEqual(RAN);
    const shared = await freshRun(url);
    expect([shared.statuses, shared.stderr]).toEqual([CACHED, expect.stringContaining('[b] cached (remote)')]);
    expect((await freshRun(url, { found: 'other\n', flags: ['--remote-read-only'] })).statuses).toEqual(RAN);
    expect(stored('results')).toHaveLength(2);
  });

  it('refuses damaged content, and mends it', async () => {
    const { url, stored } = await startNginx();
    await freshRun(url);
    for (const kind of ['blobs', 'results']) {
      for (const path of stored(kind)) writeFileSync(path, 'damaged');
      expect(await freshRun(url)).toMatchObject({ statuses: RAN, stderr: expect.stringContaining('holds a damaged') });
    }
    expect((await freshRun(url)).statuses).toEqual(CACHED);
  });

  it('only warns, once, about a wrong token or an outage', async () => {
    const { url, stop } = await startNginx();
    const warnings = ({ stderr }) => stderr.match(/^warning.*/gm);
    expect(warnings(await freshRun(url, { token: 'another-token' }))).toEqual([
      expect.stringContaining('HTTP status 401'),
    ]);
    await stop();
    expect(warnings(await freshRun(url))).toEqual([expect.stringContaining('ECONNREFUSED')]);

    const silent = createServer((socket) => socket.resume());
    await new Promise((listening) => silent.listen(0, '127.0.0.1', listening));
    onTestFinished(() => silent.close());
    const run = await freshRun(`http://127.0.0.1:${silent.address().port}`, { env: { DFTFLOW_REMOTE_TIMEOUT: '0.2' } });
    expect(warnings(run)).toEqual([expect.stringContaining('no answer')]);
  });
});
