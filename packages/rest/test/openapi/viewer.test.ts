import { router } from '@quayside/session';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { findProgram } from '../../../../test/support/programs.ts';
import { resource, rest } from '../../src/index.ts';
import { clientFor, listen } from '../support/client.ts';

const executablePath = findProgram('chromium');
const TITLE = 'Tides </title><b>& more';

const tides = resource().get({ summary: 'High water', returns: z.object({ metres: z.number() }) }, () => ({
  metres: 4.25,
}));
const api = rest({ tides }, { title: TITLE });

test.skipIf(!executablePath)(
  'the page shows the API and calls it, with no other origin',
  { timeout: 90_000 },
  async () => {
    const url = await listen(router().mount('/api', api));
    const args = [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
    ];
    const browser = await chromium.launch({ executablePath, args });
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const trouble = [];
    await page.route(
      (target) => target.origin !== url,
      (route) => {
        trouble.push(route.request().url());
        return route.abort();
      },
    );
    page.on('pageerror', (error) => trouble.push(error.message));
    page.on('console', (message) => message.type() === 'error' && trouble.push(message.text()));

    await page.goto(`${url}/api/docs`);
    expect(await page.title()).toBe(TITLE);
    await page.getByText('High water').last().waitFor();
    const called = page.waitForResponse(`${url}/api/tides`);
    await page.locator('api-request[path="/tides"]').getByRole('button', { name: /try/i }).click();
    expect((await called).status()).toBe(200);
    await page.getByText('4.25').first().waitFor();
    expect(trouble).toEqual([]);
  },
);

test('the page finds the document with a trailing slash too', async () => {
  expect((await clientFor(api)('GET /docs/')).text).toContain('spec-url="../openapi.json"');
});
