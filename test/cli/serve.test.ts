import { once } from 'node:events';
import { truncateSync } from 'node:fs';
import { get } from 'node:http';
import { connect } from 'node:http2';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { scratch } from '../repository/scratch.ts';
import { certificate, openssl } from '../support/certificates.ts';
import { serving } from './command.ts';

const script = 'console.log(1);\n'.repeat(200);
const site = () =>
  scratch({ 'index.html': 'Home', 'app.js': script, 'my docs/é.txt': 'Accent', '.env': 'Secret' });
const navigation = { headers: { accept: 'text/html' } };
const bodyOf = async (url, init?) => (await fetch(url, init)).text();

test('with no flag it serves the working directory on loopback, and no more than that', async () => {
  const { url } = await serving(site());
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  expect(await bodyOf(url)).toBe('Home');
  expect((await fetch(`${url}/app.js`)).headers.get('content-encoding')).toBeNull();
  for (const path of ['/.env', '/my docs/', '/missing']) {
    expect((await fetch(url + path, navigation)).status).toBe(404);
  }
});

test('it serves the folder that is named, on the host that is named', async () => {
  const { url } = await serving(site(), '--host=127.0.0.2', 'my docs/', '-p', '0');
  expect(url).toMatch(/^http:\/\/127\.0\.0\.2:/);
  expect(await bodyOf(`${url}/é.txt`)).toBe('Accent');
});

test('--listing lists a folder', async () => {
  const { url } = await serving(site(), '--listing');
  expect(await bodyOf(`${url}/my docs/`, navigation)).toContain('é.txt');
});

test('--spa answers a navigation with the page, and a missing script with 404', async () => {
  const { url } = await serving(site(), '--spa');
  expect(await bodyOf(`${url}/orders/7`, navigation)).toBe('Home');
  expect((await fetch(`${url}/gone.js`)).status).toBe(404);
});

test('--compress codes text', async () => {
  const { url } = await serving(site(), '--compress');
  const response = await fetch(`${url}/app.js`, { headers: { 'accept-encoding': 'br' } });
  expect(response.headers.get('content-encoding')).toBe('br');
  expect(await response.text()).toBe(script);
});

test.skipIf(!openssl)('--cert and --key serve HTTP/2, from a folder that clients cannot reach', async () => {
  const { key, cert } = certificate();
  const folder = scratch({ 'index.html': 'Home', '.tls/key.pem': key, '.tls/cert.pem': cert });
  const { url } = await serving(folder, '--cert', '.tls/cert.pem', '--key', '.tls/key.pem');
  const client = connect(url, { ca: cert });
  try {
    expect(await text(client.request({ ':path': '/' }))).toBe('Home');
    expect(await text(client.request({ ':path': '/.tls/key.pem' }))).toContain('404');
  } finally {
    client.destroy();
  }
});

describe('the access log', () => {
  async function logOf(...flags) {
    const { url, child, ended } = await serving(site(), ...flags);
    await bodyOf(url);
    await bodyOf(`${url}/missing`);
    child.kill('SIGINT');
    return (await ended).stdout.trimEnd().split('\n');
  }

  test('has a line for each request', async () => {
    expect((await logOf()).slice(1)).toEqual([
      expect.stringContaining('"GET / HTTP/1.1" 200 4'),
      expect.stringContaining('"GET /missing HTTP/1.1" 404'),
    ]);
  });

  test('as JSON is all that standard output holds', async () => {
    expect((await logOf('--log', 'json')).map((line) => JSON.parse(line).status)).toEqual([200, 404]);
  });

  test('can be turned off', async () => {
    expect(await logOf('--log', 'off')).toEqual([expect.stringMatching(/^Serving /)]);
  });

  test('may lose its reader', async () => {
    const { url, child, ended } = await serving(site());
    child.stdout.destroy();
    for (let count = 0; count < 3; count++) expect(await bodyOf(url)).toBe('Home');
    child.kill('SIGINT');
    expect((await ended).code).toBe(0);
  });
});

describe('stopping', () => {
  const SIZE = 128 * 1024 * 1024;

  /** A download that is too large for the kernel's buffers, and is not being read. */
  async function stalledDownload() {
    const folder = scratch({ large: '' });
    truncateSync(join(folder, 'large'), SIZE);
    const command = await serving(folder);
    const request = get(`${command.url}/large`);
    const [response] = await once(request, 'response');
    // A reset is reported on the request as well as on the response, where the tests look for it.
    request.on('error', () => {});
    return { ...command, response };
  }

  async function sizeOf(response) {
    let size = 0;
    for await (const chunk of response) size += chunk.length;
    return size;
  }

  test.each(['SIGINT', 'SIGTERM'] as const)('%s lets a download finish, and exits 0', async (signal) => {
    const { child, ended, printed, response } = await stalledDownload();
    child.kill(signal);
    await printed(/Stopping/, 'stderr');
    expect(await sizeOf(response)).toBe(SIZE);
    expect((await ended).code).toBe(0);
  });

  test('another Ctrl-C cuts a download off', async () => {
    const { child, ended, response } = await stalledDownload();
    const presses = setInterval(() => child.kill('SIGINT'), 100);
    onTestFinished(() => clearInterval(presses));
    expect((await ended).stderr).toContain('Cutting off');
    await expect(sizeOf(response)).rejects.toThrow('aborted');
  });
});
