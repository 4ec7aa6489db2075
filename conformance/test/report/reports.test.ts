import { readFileSync, writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { findProgram } from '../../../test/support/programs.ts';
import { command, scratch } from '../support/command.ts';
import { model } from '../support/servers.ts';

const MARKUP = `</pre></failure>]]><script>document.title='ran'</script><img src=x>&amp;"`;
const CONTROLS = '\x1b[2J\0\x9b';

/** A run with a result of every kind, against a server whose replies hold markup and terminal escapes. */
async function hostileRun() {
  const url = await model({
    reads: [/#\S*|(?<=Host: [^]*)Host: .*\r\n/, ''],
    writes: [/Date: .*/, () => `Date: ${MARKUP}${CONTROLS}`],
  });
  const paths = {
    json: scratch('a/b.json'),
    junit: scratch('c.xml'),
    html: scratch('d.html'),
    baseline: scratch('e.json'),
  };
  writeFileSync(paths.baseline, JSON.stringify({ version: 1, failures: ['host.two'] }));
  const only = 'target.fragment,host.missing,host.two,reply.date-format,timeouts.idle';
  const flags = Object.entries(paths).flatMap(([name, path]) => [`--${name}`, path]);
  return { ...(await command([url, '--only', only, ...flags])), paths };
}

test('the terminal shows control bytes spelt out', async () => {
  const { stdout } = await hostileRun();
  expect(stdout).toContain(`< Date: ${MARKUP}\\x1b[2J\\x00\\x9b\\r\\n`);
  expect(stdout).not.toMatch(/[^\n -~§]/);
});

test('JSON holds every result, and the bytes as they came', async () => {
  const report = JSON.parse(readFileSync((await hostileRun()).paths.json, 'utf8'));
  expect(report).toMatchObject({
    version: 1,
    ok: false,
    summary: { pass: 1, fail: 2, known: 1, warn: 1, skip: 1 },
  });
  expect(report.checks.map(({ status }) => status)).toEqual(['warn', 'pass', 'fail', 'fail', 'skip']);
  expect(report.checks[3].finding.connections[0][1].text).toContain(MARKUP + CONTROLS);
});

const executablePath = findProgram('chromium');

describe.skipIf(!executablePath)('in a browser', () => {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  });
  afterAll(() => browser.close());

  test('the HTML report shows what a server sent as text, and loads nothing', async () => {
    const page = await browser.newPage();
    const requests = [];
    page.on('request', (request) => requests.push(request.url()));
    await page.goto(pathToFileURL((await hostileRun()).paths.html).href);

    expect(await page.locator('details[open] pre').innerText()).toContain(MARKUP);
    expect(await page.locator('script, img').count()).toBe(0);
    expect(requests).toHaveLength(1);
  });

  test('the HTML report opens on the failures, and folds what passed', async () => {
    const page = await browser.newPage();
    await page.goto(pathToFileURL((await hostileRun()).paths.html).href);
    const shown = () => page.locator('.check:visible b').allInnerTexts();

    expect(await shown()).toEqual(['fail', 'warn', 'known']);
    expect(await page.locator('#host > summary').innerText()).toBe('host 1 known, 1 passed');
    await page.locator('#host > summary').click();
    expect(await shown()).toEqual(['fail', 'warn', 'known', 'pass', 'known']);
  });

  test('the HTML report of a whole run is short, and names the flag that a skipped section needs', async () => {
    const path = scratch('report.html');
    await command([await model(), '--runs', '1', '--fixtures', '/none/', '--html', path]);
    const page = await browser.newPage();
    await page.goto(pathToFileURL(path).href);

    expect(await page.locator('#files > summary').innerText()).toBe('files skipped: needs --file');
    expect(await page.locator('#ws-deflate > summary').innerText()).toMatch(/skipped: needs --websocket$/);
    expect(await page.locator('#fixture > summary').innerText()).toMatch(/skipped: .*--fixtures/);
    expect(await page.locator('#timeouts > summary').innerText()).toMatch(/skipped: .*--slow/);
    expect(await page.locator('.check:visible').count()).toBe(0);
  });

  test('the JUnit report is well-formed, and only a new failure is one', async () => {
    const xml = readFileSync((await hostileRun()).paths.junit, 'utf8');
    const parsed = await (
      await browser.newPage()
    ).evaluate((source) => {
      const root = new DOMParser().parseFromString(source, 'text/xml').documentElement;
      return {
        errors: root.querySelectorAll('parsererror').length,
        counts: ['tests', 'failures', 'skipped'].map((name) => root.getAttribute(name)),
        cases: [...root.querySelectorAll('testcase')].map(
          (element) => element.firstElementChild?.tagName ?? '',
        ),
        failure: root.querySelector('failure').textContent,
      };
    }, xml);
    expect(parsed).toEqual({
      errors: 0,
      counts: ['5', '1', '2'],
      cases: ['system-out', '', 'skipped', 'failure', 'skipped'],
      failure: expect.stringContaining(MARKUP),
    });
  });
});
