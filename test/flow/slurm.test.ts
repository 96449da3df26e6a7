import { execFileSync, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { lookup } from 'node:dns/promises';
import { chmodSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { hostname, tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import {
  dftflowJson,
  gate,
  isRunning,
  joinStage,
  pidIn,
  pipelineText,
  readOutputs,
  shellStage,
  startDftflow,
  until,
  writePipeline,
} from '../support/cli.js';
import { hasProgram, scratchFolder } from '../support/environment.js';
import { freePort, startServer } from '../support/servers.js';

const SLURM = ['run', '--executor', 'slurm'];
const stops = [];
let home;
let env;
const slurm = (program, ...args) =>
  execFileSync(program, args, { env: { ...process.env, ...env }, encoding: 'utf8' }).trim();

/** A cluster of one node on loopback, with its own key, socket and ports. */
async function startCluster() {
  home = mkdtempSync(join(tmpdir(), 'dftflow-slurm-'));
  chmodSync(home, 0o755);
  for (const name of ['state', 'spool']) mkdirSync(join(home, name));
  writeFileSync(join(home, 'key'), randomBytes(128), { mode: 0o600 });
  const { username } = userInfo();
  // The daemons listen on the address of the host's name. Where that is not loopback, they get a name of their own.
  const { address: own } = await lookup(hostname(), 4).catch(() => ({ address: '' }));
  const [host, address] = own.startsWith('127.') ? [hostname().split('.')[0], own] : ['localhost', '127.0.0.1'];
  const renamed = ['unshare', '--uts', 'sh', '-c', 'hostname localhost && exec "$@"', 'sh'];
  const startDaemon = (command, ready) => {
    const [program, ...args] = [...(address === own ? [] : renamed), ...command];
    return startServer(program, args, ready, env);
  };
  const settings = {
    ClusterName: 'test',
    SlurmctldHost: `${host}(${address})`,
    SlurmctldPort: await freePort(),
    SlurmdPort: await freePort(),
    SlurmUser: username,
    SlurmdUser: username,
    AuthInfo: `socket=${home}/socket`,
    CommunicationParameters: 'NoInAddrAny,NoCtldInAddrAny',
    ProctrackType: 'proctrack/linuxproc',
    TaskPlugin: 'task/none',
    SelectType: 'select/cons_tres',
    SelectTypeParameters: 'CR_CPU',
    SchedulerParameters: 'batch_sched_delay=0,sched_min_interval=0',
    SlurmdParameters: 'config_overrides',
    StateSaveLocation: `${home}/state`,
    SlurmdSpoolDir: `${home}/spool`,
    SlurmctldPidFile: `${home}/slurmctld.pid`,
    SlurmdPidFile: `${home}/slurmd.pid`,
    MailProg: '/bin/true',
    NodeName: `node NodeAddr=${address} NodeHostname=${host} CPUs=4 RealMemory=4000`,
    PartitionName: 'main Nodes=node Default=YES',
  };
  env = { SLURM_CONF: join(home, 'slurm.conf') };
  writeFileSync(
    env.SLURM_CONF,
    Object.entries(settings)
      .map(([name, value]) => `${name}=${value}\n`)
      .join(''),
  );
  const munge = [
    '--foreground',
    ...['socket', 'key-file', 'pid-file', 'seed-file'].map((flag) => `--${flag}=${home}/${flag.replace('-file', '')}`),
  ];
  stops.push(await startServer('munged', munge, () => existsSync(join(home, 'socket'))));
  const state = () =>
    spawnSync('sinfo', ['-ho', '%T'], { env: { ...process.env, ...env }, encoding: 'utf8' }).stdout.trim();
  stops.push(await startDaemon(['slurmctld', '-D'], state));
  stops.push(await startDaemon(['slurmd', '-D', '-N', 'node'], () => state() === 'idle'));
}

describe.skipIf(!['munged', 'slurmctld', 'slurmd', 'sbatch'].every(hasProgram))('Slurm', () => {
  beforeAll(startCluster);
  afterAll(async () => {
    for (const stop of stops.reverse()) await stop();
    rmSync(home, { recursive: true, force: true });
  });

  it('gives the same bytes and keys as a local run, with the resources asked for', async () => {
    const stages = {
      a: shellStage(
        'echo "$WORD" {src} > out.txt; echo said',
        { src: 'a.txt' },
        { env: ['WORD'], version: ['echo', '1'] },
        { resources: { cpus: 2, memory: '512M', time: '5m' } },
      ),
      b: joinStage('$a.out', 'a.txt'),
      bad: shellStage('exit 3'),
    };
    const folder = scratchFolder({ 'a.txt': 'a\n', 'dftflow.yaml': pipelineText(stages) });
    const remote = await dftflowJson(folder, SLURM, { ...env, WORD: 'w' });
    expect(remote.statuses, remote.stderr).toEqual({ a: 'ran', b: 'ran', bad: 'failed' });
    expect(remote.stderr).toMatch(/\[a\] \| said[\s\S]*sh exited with status 3/);
    expect(slurm('squeue', '-h', '--states=all', '--name=dftflow-a', '-o', '%C %m %l')).toBe('2 512M 5:00');
    await dftflowJson(folder, ['run', '--out', 'local', '--cache', 'local-cache'], { WORD: 'w' });
    expect(readOutputs(join(folder, 'dftflow-out'))).toEqual(readOutputs(join(folder, 'local')));
    expect((await dftflowJson(folder, ['run'], { WORD: 'w' })).statuses).toMatchObject({ a: 'cached', b: 'cached' });
  });

  it('cancels its jobs on Ctrl-C', async () => {
    const folder = scratchFolder();
    writePipeline(folder, { waits: shellStage(gate(folder, 'job')) });
    const run = startDftflow(folder, SLURM, env);
    const pid = await pidIn(join(folder, 'job.pid'));
    run.child.kill('SIGINT');
    expect((await run.ended).status).toBe(130);
    await until(
      () =>
        slurm('squeue', '-h', '--states=all', '--name=dftflow-waits', '-o', '%T') === 'CANCELLED' && !isRunning(pid),
    );
  });

  it('reports a job that is lost, and one that is refused', async () => {
    const folder = scratchFolder();
    writePipeline(folder, {
      lost: shellStage(gate(folder, 'job')),
      greedy: shellStage('true', {}, {}, { resources: { partition: 'none' } }),
    });
    const run = dftflowJson(folder, SLURM, env);
    await pidIn(join(folder, 'job.pid'));
    slurm('scancel', '--name=dftflow-lost');
    const { status, stages } = await run;
    expect(status).toBe(1);
    expect(stages.lost.errors[0].message).toMatch(/Slurm job \d+ was lost: it ended as CANCELLED without a result/);
    expect(stages.greedy.errors[0].message).toMatch(/Slurm refused the job: .*invalid partition/);
  });
});
