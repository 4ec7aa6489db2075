import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { redisProgram, startRedis, startRelay } from '../../packages/push/test/support/redis-server.ts';
import { findProgram } from '../../test/support/programs.ts';
import { start } from './support/program.ts';

const executablePath = findProgram('chromium');

const expectTexts = (page, selector, texts) =>
  expect.poll(() => page.locator(selector).allTextContents(), { timeout: 30_000 }).toEqual(texts);

async function addCard(page, text) {
  await page.getByLabel('New card').fill(text);
  await page.keyboard.press('Enter');
}

describe.skipIf(!executablePath)('the board in Chromium', { timeout: 120_000 }, () => {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath, args: ['--disable-background-networking'] });
  }, 90_000);
  afterAll(() => browser.close());

  /** A tab that has loaded its cards. It must throw nothing, and ask no other server for anything. */
  async function visit({ port }, name) {
    const origin = `http://127.0.0.1:${port}`;
    const page = await browser.newPage();
    const faults = [];
    page.on('pageerror', (error) => faults.push(error));
    page.on('request', (request) => new URL(request.url()).origin !== origin && faults.push(request.url()));
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await Promise.all([page.waitForResponse('**/api/cards'), page.goto(origin)]);
    await page.getByLabel('Your name').fill(name);
    return page;
  }

  it('shows the changes and the presence of one tab in another, as text', async () => {
    const board = await start();
    const markup = '<img src=x onerror="throw 1">';
    const one = await visit(board, markup);
    const two = await visit(board, 'Two');
    await expectTexts(two, '#visitors li', [markup, 'Two']);

    await addCard(one, markup);
    await expectTexts(two, '#todo li p', [markup]);
    await two.getByRole('button', { name: `Move forward: ${markup}` }).press('Enter');
    await expectTexts(two, '#doing li p', [markup]);
    await two.keyboard.press('Enter'); // the focus has followed the card
    await expectTexts(one, '#done li p', [markup]);
    await one.getByRole('button', { name: 'Remove' }).click();
    await expectTexts(two, '.columns li', []);

    await one.close();
    await expectTexts(two, '#visitors li', ['Two']);
    await two.getByRole('link', { name: 'API docs' }).click();
    await two.getByText('Add a card').first().waitFor();
  });

  it('catches up after a dropped connection, and keeps a card that it could not send', async () => {
    const board = await start();
    const relay = await startRelay(board.port);
    const steady = await visit(board, 'Steady');
    const shaky = await visit(relay, 'Shaky');
    await expectTexts(steady, '#visitors li', ['Shaky', 'Steady']);

    relay.cut();
    await expectTexts(shaky, '#status', ['Reconnecting']);
    await expectTexts(steady, '#visitors li', ['Steady']);
    await board.add('Missed');
    await addCard(shaky, 'Unsent');
    await shaky.getByRole('alert').getByText('cannot be reached').waitFor();
    expect(await shaky.getByLabel('New card').inputValue()).toBe('Unsent');

    relay.mend();
    await expectTexts(shaky, '#todo li p', ['Missed']);
    await expectTexts(shaky, '#status', ['Live']);
    await expectTexts(steady, '#visitors li', ['Shaky', 'Steady']);
  });

  it('loads the board again on the gap that follows a restart', async () => {
    const first = await start();
    await first.add('Kept in memory');
    const page = await visit(first, 'One');
    await expectTexts(page, '#todo li p', ['Kept in memory']);
    expect(await first.stop()).toMatchObject({ code: 0, stderr: '' });

    const second = await start({ PORT: first.port });
    await expectTexts(page, '#todo li p', []);
    await expectTexts(page, '#visitors li', ['One']);
    await second.add('New');
    await expectTexts(page, '#todo li p', ['New']);
  });

  it('opens a new stream after an error status, on which EventSource gives up', async () => {
    const board = await start();
    const relay = await startRelay(board.port);
    const page = await visit(relay, 'One');
    await page.route('**/events', (route) => route.fulfill({ status: 502 }));
    const refused = page.waitForResponse((response) => response.status() === 502);
    relay.cut();
    await refused;
    await board.add('Missed');
    relay.mend();
    await page.unroute('**/events');
    await expectTexts(page, '#todo li p', ['Missed']);
  });

  describe.skipIf(!redisProgram)('with Redis', () => {
    // Two ports, since nothing says which of the processes on one port a tab will reach.
    it('shares cards and presence, and forgets the visitors of a process that crashed', async () => {
      const { url } = await startRedis();
      const [left, right] = await Promise.all([start({ REDIS_URL: url }), start({ REDIS_URL: url })]);
      const one = await visit(left, 'Left');
      const two = await visit(right, 'Right');
      for (const page of [one, two]) await expectTexts(page, '#visitors li', ['Left', 'Right']);
      await addCard(one, 'Shared');
      await two.getByRole('button', { name: 'Move forward: Shared' }).click();
      await expectTexts(one, '#doing li p', ['Shared']);

      await left.stop('SIGKILL');
      await expectTexts(two, '#visitors li', ['Right']);
      expect(await right.stop()).toMatchObject({ code: 0, stderr: '' });
    });
  });
});
