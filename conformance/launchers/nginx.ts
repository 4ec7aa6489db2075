import { Daemon, installedVersion } from './daemon.ts';
import { LOOPBACK } from './ports.ts';

const TEMPORARY_PATHS = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
  .map((name) => `${name}_temp_path ${name};`)
  .join(' ');

/** Directives for the contexts around the server block. */
export interface NginxContexts {
  /** Default `error_log stderr emerg;`. */
  readonly main?: string;
  readonly events?: string;
  readonly http?: string;
}

export function nginxVersion(): string | undefined {
  return installedVersion('nginx', '-v');
}

/** Starts nginx with a configuration of its own, in which `directives` fill the one server block. */
export function startNginx(
  directives: string,
  { main = 'error_log stderr emerg;', events = '', http = '' }: NginxContexts = {},
): Promise<Daemon> {
  return Daemon.launch({
    command: 'nginx',
    args: (_, folder) => ['-p', folder, '-c', 'nginx.conf'],
    files: (port) => ({
      'nginx.conf': `daemon off; pid nginx.pid; ${main}
        events { ${events} }
        http { access_log off; ${TEMPORARY_PATHS} ${http} server { listen ${LOOPBACK}:${port}; ${directives} } }`,
    }),
    showErrors: true,
  });
}
