import { router } from '@quayside/session';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { resource, rest } from '../../src/index.ts';
import { hasChromium, openPage } from '../support/browser.ts';
import { clientFor, listen } from '../support/client.ts';

const TITLE = 'Tides </title><b>& more';

const tides = resource().get({ summary: 'High water', returns: z.object({ metres: z.number() }) }, () => ({
  metres: 4.25,
}));
const api = rest({ tides }, { title: TITLE });

test.skipIf(!hasChromium)(
  'the page shows the API and calls it, with no other origin',
  { timeout: 90_000 },
  async () => {
    const url = await listen(router().mount('/api', api));
    const page = await openPage();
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
    expect(await page.getByText('The children and actions of the root').count()).toBe(0);
    expect(await page.getByRole('heading', { name: 'Authentication' }).count()).toBe(0);
    expect(trouble).toEqual([]);
  },
);

test.skipIf(!hasChromium)(
  'the page follows the colour scheme, fits a phone, and takes a token with no warning',
  { timeout: 90_000 },
  async () => {
    const root = resource()
      .guard(() => {})
      .get({ summary: 'Our own root' }, () => 1);
    const url = await listen(rest(root, { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } }));
    const page = await openPage({ viewport: { width: 390, height: 800 } });
    await page.goto(`${url}/docs`);
    await page.getByText('Our own root').last().waitFor();
    expect(await page.getByText('No API key applied').isVisible()).toBe(false);
    expect(await page.locator('main').evaluate((main) => main.scrollWidth)).toBeLessThanOrEqual(390);

    // A canvas turns a colour, however it is written, into numbers.
    const isTextDark = () =>
      page.locator('main').evaluate((main) => {
        const context = new OffscreenCanvas(1, 1).getContext('2d');
        context.fillStyle = getComputedStyle(main).color;
        context.fillRect(0, 0, 1, 1);
        return context.getImageData(0, 0, 1, 1).data[1] < 128;
      });
    for (const colorScheme of ['light', 'dark']) {
      await page.emulateMedia({ colorScheme });
      await expect.poll(isTextDark, { timeout: 20_000 }).toBe(colorScheme === 'light');
    }

    await page.getByPlaceholder('api-token').fill('secret');
    await page.getByRole('button', { name: /^set/i }).click();
    await page.getByText('1 API key applied').waitFor();
    const called = page.waitForRequest(`${url}/`);
    await page.getByRole('button', { name: /try/i }).click();
    expect((await called).headers().authorization).toBe('Bearer secret');
  },
);

test('the page finds the document with a trailing slash too', async () => {
  expect((await clientFor(api)('GET /docs/')).text).toContain('spec-url="../openapi.json"');
});
