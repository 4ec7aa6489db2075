import { Daemon, installedVersion } from './daemon.ts';
import { LOOPBACK } from './ports.ts';

export function caddyVersion(): string | undefined {
  return installedVersion('caddy', 'version');
}

/**
 * Starts Caddy, without TLS, on a Caddyfile in which `directives` fill the one site block, and `options` join the
 * global ones. Each directive needs a line of its own.
 */
export function startCaddy(directives: string, options = ''): Promise<Daemon> {
  return Daemon.launch({
    // Caddy keeps its state under the home folder unless these say otherwise.
    command: 'env',
    args: (_, folder) => [
      `XDG_CONFIG_HOME=${folder}`,
      `XDG_DATA_HOME=${folder}`,
      'caddy',
      'run',
      '--adapter',
      'caddyfile',
      '--config',
      `${folder}/Caddyfile`,
    ],
    files: (port) => ({
      Caddyfile: `{
        admin off
        auto_https off
        ${options}
      }
      :${port} {
        bind ${LOOPBACK}
        ${directives}
      }\n`,
    }),
    // On SIGTERM it would wait for open connections.
    stopSignal: 'SIGKILL',
  });
}
