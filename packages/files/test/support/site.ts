import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { request as httpRequest } from 'node:http';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { files } from '@quayside/files';
import { serve } from '@quayside/session';
import { onTestFinished, vi } from 'vitest';

export const HUNDRED = Array.from({ length: 50 }, (_, at) => String(at).padStart(2, '0')).join('');

/** Makes a root with these files. It has a parent of its own, so `../name` puts a file outside it. */
export async function makeRoot(tree = {}) {
  const parent = await mkdtemp(join(tmpdir(), 'quayside-files-'));
  onTestFinished(() => rm(parent, { recursive: true, force: true }));
  const root = join(parent, 'root');
  await mkdir(root);
  for (const [path, content] of Object.entries(tree)) {
    await mkdir(dirname(join(root, path)), { recursive: true });
    await writeFile(join(root, path), content);
  }
  return root;
}

/** A client that sends the target exactly as it is given. `open` stops after the head. */
export function clientOf(url) {
  const open = (path, headers = {}, method = 'GET') =>
    new Promise((resolve, reject) => {
      httpRequest(url, { path, headers, method, agent: false }, resolve).on('error', reject).end();
    });
  async function get(path, headers?, method?) {
    const response = await open(path, headers, method);
    const bytes = await buffer(response);
    return { status: response.statusCode, headers: response.headers, bytes, body: bytes.toString() };
  }
  return { url: String(url), open, get };
}

export function spyLogger() {
  return { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
}

export async function host(app) {
  const log = spyLogger();
  const server = await serve(app, { port: 0, logger: log });
  onTestFinished(() => server.close());
  return { ...clientOf(server.url), log };
}

/** Serves a tree. `around` puts the handler into a larger app. */
export async function startSite(tree, options = {}, around = (handler) => handler) {
  const root = await makeRoot(tree);
  const site = files(root, options);
  return { root, site, at: (path) => join(root, path), ...(await host(around(site))) };
}

const realNow = performance.now.bind(performance);
let passed = 0;

/** Moves the clock that caches go by, so that no test has to sleep. It never goes back. */
export function passTime(ms) {
  passed += ms;
  vi.spyOn(performance, 'now').mockImplementation(() => realNow() + passed);
}

/** Each test of sending runs on both ways that a file can take. */
export const SOURCES = [
  ['from memory', {}],
  ['from disk', { maxCachedFileSize: 0, chunkSize: 16 }],
];
