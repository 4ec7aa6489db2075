import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

const main = fileURLToPath(new URL('../../dist/main.js', import.meta.url));

/** Runs what `npm start` runs, in a process group of its own, as a shell does. */
export function run(env = {}) {
  const child = spawn(process.execPath, [main], {
    env: { ...process.env, PORT: '0', REDIS_URL: '', ...env },
    detached: true,
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (output[name] += text));
  const ended = once(child, 'close').then(([code]) => ({ code, ...output }));
  function stop(signal = 'SIGINT') {
    if (child.exitCode === null && child.signalCode === null) process.kill(-Number(child.pid), signal);
    return ended;
  }
  onTestFinished(() => stop('SIGKILL'));
  return { child, ended, stop };
}

export async function start(env = {}) {
  const { child, ended, stop } = run(env);
  const [line] = await Promise.race([
    once(child.stdout, 'data'),
    ended.then(({ stderr }) => Promise.reject(new Error(`The board did not start: ${stderr}`))),
  ]);
  const [url, port] = /http:\/\/127\.0\.0\.1:(\d+)/.exec(line);
  const call = (method, path, body) =>
    fetch(url + path, {
      method,
      headers: { 'Content-Type': 'application/json' },
      body: JSON.stringify(body),
    });
  const add = async (text) => (await call('POST', '/api/cards', { text })).json();
  return { url, port: Number(port), stop, call, add };
}
