import { html, text } from '@quayside/http-core';
import { router } from '@quayside/session';
import { csrf } from '@quayside/session/middleware';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { findProgram } from '../../../../test/support/programs.ts';
import { bareRequest } from '../support/bare-request.ts';
import { dial, post, start } from '../support/wire-client.ts';

const guarded = (options) =>
  router()
    .use(csrf(options))
    .all('/', () => text('done'));

describe('by the fields', () => {
  const app = guarded({ origin: ['HTTPS://Admin.Example:443/', /https:\/\/\w+\.partner\.example|nul+/] });
  const statusOf = ({ method = 'POST', site, origin, host = 'app.example', scheme }) =>
    app(
      bareRequest(method, '/', { host, headers: { 'Sec-Fetch-Site': site, Origin: origin } }).with({
        scheme,
      }),
    ).status;

  test.each([
    {},
    { site: 'same-origin', origin: 'https://public.example' },
    { site: 'same-origin', origin: 'null' },
    { site: 'none' },
    { site: 'cross-site', origin: 'https://admin.example' },
    { site: 'same-site', origin: 'https://a.partner.example' },
    { origin: 'https://admin.example' },
    { origin: 'http://app.example' },
    { origin: 'https://app.example' },
    { origin: 'https://app.example', host: 'APP.example:443', scheme: 'https' },
    { origin: 'http://[::1]:3000', host: '[::1]:3000' },
    ...['GET', 'HEAD', 'OPTIONS', 'QUERY'].map((method) => ({ method, site: 'cross-site' })),
  ])('%j passes', (request) => expect(statusOf(request)).toBe(200));

  test.each([
    ...['POST', 'PUT', 'PATCH', 'DELETE', 'PURGE'].map((method) => ({ method, site: 'cross-site' })),
    { site: 'same-site', origin: 'https://blog.app.example' },
    { site: 'cross-site', origin: 'http://app.example' },
    { site: ['same-origin', 'cross-site'] },
    { site: '' },
    { origin: '' },
    { origin: 'null' },
    { origin: 'http://app.example:8080' },
    { origin: 'http://app.example', scheme: 'https' },
    { origin: 'http://admin.example' },
    { origin: 'https://app.example.other.example' },
    { origin: 'https://a.partner.example.other.example' },
    { origin: ['https://admin.example', 'https://other.example'] },
  ])('%j is refused', (request) => expect(statusOf(request)).toBe(403));
});

test('a refusal has its code, and invites no body', async () => {
  const fields = 'Origin: https://other.example\r\nExpect: 100-continue\r\nContent-Length: 5\r\n';
  const { status, body } = await dial(await start(guarded()), post('/', fields)).next();
  expect([status, JSON.parse(body).code]).toEqual([403, 'CROSS_SITE_REQUEST']);
});

test.each(['*', 'null', 'example.com', 'https://*.example.com', 'https://example.com/app', [7]])(
  'the origin %j throws at set-up',
  (origin) => expect(() => csrf({ origin })).toThrow(/csrf\(\): option "origin" must be an origin such as/),
);

const executablePath = findProgram('chromium');

describe.skipIf(!executablePath)('in Chromium', () => {
  let browser;
  beforeAll(async () => {
    const args = [
      '--disable-gpu',
      '--disable-background-networking',
      '--no-proxy-server',
      '--host-resolver-rules=MAP *.test 127.0.0.1',
    ];
    browser = await chromium.launch({ executablePath, args });
  }, 90_000);
  afterAll(() => browser.close());

  // Chromium sends Sec-Fetch-Site to localhost, and to any other plain HTTP host only Origin.
  test.each([
    { host: 'localhost', sites: ['same-origin', 'same-site', 'cross-site', 'cross-site', 'cross-site'] },
    { host: 'app.test', sites: [null, null, null, null, null] },
  ])('only its own and trusted pages can post to $host', async ({ host, sites }) => {
    const blank = () => html('<!doctype html><title>Page</title>');
    const other = await start(blank);
    const seen = [];
    let ran = 0;
    const note = (request, next) => {
      seen.push(request.headers.get('sec-fetch-site'));
      return next(request);
    };
    const guard = csrf({ origin: `http://trusted.test:${other.port}` });
    const server = await start(
      router()
        .get('/', blank)
        .post('/pay', note, guard, () => text(`Paid ${++ran}`)),
    );
    const own = `http://${host}:${server.port}`;
    const page = await browser.newPage();
    onTestFinished(() => page.close());

    const statuses = [];
    const pages = [
      own,
      ...[host, 'other.test', 'trusted.test'].map((name) => `http://${name}:${other.port}`),
      'data:text/html,',
    ];
    for (const from of pages) {
      await page.goto(from);
      await page.setContent(`<form method="post" action="${own}/pay"><button>Pay</button></form>`);
      const [response] = await Promise.all([page.waitForResponse(`${own}/pay`), page.click('button')]);
      statuses.push(response.status());
      await page.waitForURL(`${own}/pay`);
    }
    expect(statuses).toEqual([200, 403, 403, 200, 403]);
    expect(seen).toEqual(sites);

    // A script's request needs no preflight when it does not ask to read the reply.
    for (const from of [own, pages[1]]) {
      await page.goto(from);
      await page.evaluate(
        (url) => fetch(url, { method: 'POST', mode: 'no-cors' }).then(() => {}),
        `${own}/pay`,
      );
    }
    expect([seen.length, ran]).toEqual([7, 3]);
  });
});
