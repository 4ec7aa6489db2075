import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { nginxVersion, startNginx } from '../../launchers/nginx.ts';
import { type Server, Unavailable } from './server.ts';

const TUNING = {
  // With no master, the process that we start is the one worker, so its CPU time is all of nginx's.
  main: 'master_process off; error_log stderr error;',
  events: 'worker_connections 4096;',
  http: `sendfile on; tcp_nopush on; keepalive_requests 100000000;
    open_file_cache max=100; open_file_cache_valid 1s;`,
};

/** One nginx worker that serves the files in `root`. */
export async function launchNginx(root: string): Promise<Server> {
  if (!nginxVersion()) throw new Unavailable('nginx is not on PATH');
  if (!existsSync('/proc/self/schedstat')) throw new Unavailable("only Linux tells nginx's CPU time");
  const nginx = await startNginx(`root ${JSON.stringify(root)};`, TUNING);
  return {
    url: new URL(nginx.url),
    startedAt: nginx.startedAt,
    // The first number is the nanoseconds spent on a CPU, in user and system mode alike.
    cpuSeconds: async () => parseInt(await readFile(`/proc/${nginx.pid}/schedstat`, 'utf8')) / 1e9,
    memory: () => Promise.reject(new Error("nginx's memory is not measured")),
    stop: () => nginx.close(),
  };
}
