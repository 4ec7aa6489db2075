import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { describe, expect, test } from 'vitest';
import { findProgram } from '../../../test/support/programs.ts';
import { listen } from '../../scoreboard/board.ts';
import { command, scratch } from '../support/command.ts';
import { during } from '../support/servers.ts';

const openssl = findProgram('openssl');

async function secureServer() {
  const [key, cert] = [scratch('key.pem'), scratch('cert.pem')];
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync(openssl, [...request.split(' '), '-keyout', key, '-out', cert], { stdio: 'ignore' });
  const server = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, (_, response) =>
    response.end('hi'),
  );
  return { url: (await during(listen(server))).replace('http', 'https'), cert };
}

describe.skipIf(!openssl)('an https URL', () => {
  test('with an unknown certificate exits 2, and names the way out', async () => {
    const { code, stderr } = await command([(await secureServer()).url]);
    expect([code, stderr]).toEqual([
      2,
      expect.stringMatching(/self.signed certificate.* \(see --ca and --insecure\)\n$/),
    ]);
  });

  test('is checked with --ca or --insecure', async () => {
    const { url, cert } = await secureServer();
    for (const trust of [['--ca', cert], ['--insecure']]) {
      const { stdout } = await command([
        url,
        ...trust,
        '--only',
        'pipelining.two,target.absolute-form,connection.close',
      ]);
      expect(stdout).toContain('3 passed');
    }
  });

  test('is loaded', async () => {
    const { url, cert } = await secureServer();
    expect((await command(['load', url, '--ca', cert, '--duration', '0.5', '--connections', '1'])).code).toBe(
      0,
    );
  });
});
