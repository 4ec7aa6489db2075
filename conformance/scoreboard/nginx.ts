import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmod, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { listen, type Running } from './board.ts';

const env = { ...process.env, PATH: `${process.env.PATH}${delimiter}/usr/sbin` };

export function nginxVersion(): string {
  return /nginx\/(\S+)/.exec(spawnSync('nginx', ['-v'], { env, encoding: 'utf8' }).stderr ?? '')?.[1] ?? '';
}

/** Starts nginx on loopback with a configuration of its own, in which `directives` fill the server block. */
export async function startNginx(directives: string, flags: Record<string, string> = {}): Promise<Running> {
  // nginx cannot be asked for any free port, so one is borrowed and given back.
  const placeholder = await listen(createServer());
  await placeholder.close();
  const { host, port } = new URL(placeholder.url);

  const prefix = await mkdtemp(join(tmpdir(), 'quayside-nginx-'));
  await chmod(prefix, 0o755);
  await writeFile(join(prefix, 'nginx.conf'), configuration(host, directives));
  const nginx = spawn('nginx', ['-p', prefix, '-c', 'nginx.conf'], {
    env,
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  const exited = once(nginx, 'exit').catch(() => {});
  const close = async () => {
    nginx.kill();
    await exited;
    await rm(prefix, { recursive: true, force: true });
  };

  for (let tries = 0; !(await accepts(Number(port))); tries++) {
    if (nginx.exitCode !== null || tries === 500) {
      await close();
      throw new Error('nginx did not start; is it installed?');
    }
    await sleep(20);
  }
  return { url: placeholder.url, flags, close };
}

function configuration(host: string, directives: string): string {
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${name};`,
  );
  return `daemon off; pid nginx.pid; error_log stderr emerg;
    events {}
    http { access_log off; ${temporary.join(' ')} server { listen ${host}; ${directives} } }`;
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
