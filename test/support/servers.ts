import { spawn } from 'node:child_process';
import { connect, createServer } from 'node:net';
import { until } from './cli.js';

export function freePort() {
  return new Promise((resolve) => {
    const server = createServer().listen(0, '127.0.0.1', () => {
      const { port } = server.address();
      server.close(() => resolve(port));
    });
  });
}

export function accepts(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(socket.destroy() !== undefined));
    socket.on('error', () => resolve(false));
  });
}

/** Starts a server in the foreground and waits until it is `ready`. Gives the function that stops it. */
export async function startServer(program, args, ready, env = {}) {
  const child = spawn(program, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'ignore', 'pipe'] });
  let log = '';
  child.stderr.on('data', (text) => {
    log += text;
  });
  const ended = new Promise((resolve) => child.on('exit', resolve));
  const stop = () => child.kill('SIGTERM') && ended;
  try {
    await until(
      () => {
        if (child.exitCode !== null) throw new Error(`${program} ended:\n${log}`);
        return ready();
      },
      () => `${program}:\n${log}`,
    );
  } catch (error) {
    await stop();
    throw error;
  }
  return stop;
}
