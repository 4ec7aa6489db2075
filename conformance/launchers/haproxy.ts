import { Daemon, installedVersion } from './daemon.ts';
import { LOOPBACK } from './ports.ts';

export interface HaproxyOptions {
  /** What follows the address on the `bind` line, such as `proto h2`. */
  readonly bind?: string;
  /** Default `http`. */
  readonly mode?: 'http' | 'tcp';
}

export function haproxyVersion(): string | undefined {
  return installedVersion('haproxy', '-v');
}

/** Starts HAProxy with one `listen` section, which `directives` fill, one to a line. More sections may follow them. */
export function startHaproxy(
  directives: string,
  { bind = '', mode = 'http' }: HaproxyOptions = {},
): Promise<Daemon> {
  return Daemon.launch({
    command: 'haproxy',
    args: (_, folder) => ['-db', '-f', `${folder}/haproxy.cfg`],
    files: (port) => ({
      'haproxy.cfg': `global
        maxconn 400
      defaults
        mode ${mode}
        timeout connect 5s
        timeout client 60s
        timeout server 60s
      listen main
        bind ${LOOPBACK}:${port} ${bind}
        ${directives}\n`,
    }),
  });
}
