import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { listen } from '../servers/setup.ts';
import { type Server, Unavailable } from './server.ts';

const env = { ...process.env, PATH: `${process.env.PATH}${delimiter}/usr/sbin` };

export function nginxVersion(): string | undefined {
  return /nginx\/(\S+)/.exec(spawnSync('nginx', ['-v'], { env, encoding: 'utf8' }).stderr ?? '')?.[1];
}

// With no master, the one worker is the process that was spawned, and its time is all there is.
const configuration = (port: number, root: string) => `
  daemon off; master_process off; pid nginx.pid; error_log stderr error;
  events { worker_connections 4096; }
  http {
    ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`).join(' ')}
    access_log off; sendfile on; tcp_nopush on; keepalive_requests 100000000;
    open_file_cache max=100; open_file_cache_valid 1s;
    server { listen 127.0.0.1:${port}; root ${JSON.stringify(root)}; }
  }`;

/** One nginx worker that serves the files in `root`. */
export async function launchNginx(root: string): Promise<Server> {
  if (!nginxVersion()) throw new Unavailable('nginx is not on PATH');
  if (!existsSync('/proc/self/schedstat')) throw new Unavailable("only Linux tells nginx's CPU time");

  // nginx cannot be asked for any free port, so one is borrowed and given back.
  const placeholder = createServer();
  const port = await listen(placeholder);
  await once(placeholder.close(), 'close');

  const prefix = await mkdtemp(join(tmpdir(), 'quayside-bench-nginx-'));
  await writeFile(join(prefix, 'nginx.conf'), configuration(port, root));
  const startedAt = performance.now();
  const nginx = spawn('nginx', ['-p', prefix, '-c', 'nginx.conf'], {
    env,
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  const exited = once(nginx, 'exit');

  async function stop(): Promise<void> {
    nginx.kill();
    await exited;
    await rm(prefix, { recursive: true, force: true });
  }

  while (!(await accepts(port))) {
    if (nginx.exitCode !== null || performance.now() - startedAt > 10_000) {
      await stop();
      throw new Error('nginx did not start');
    }
    await sleep(20);
  }
  return {
    url: new URL(`http://127.0.0.1:${port}`),
    startedAt,
    // The first number is the nanoseconds spent on a CPU, in user and system mode alike.
    cpuSeconds: async () => parseInt(await readFile(`/proc/${nginx.pid}/schedstat`, 'utf8')) / 1e9,
    memory: () => Promise.reject(new Error("nginx's memory is not measured")),
    stop,
  };
}

function accepts(port: number): Promise<boolean> {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}
