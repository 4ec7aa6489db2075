import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { findProgram } from '../../../../test/support/programs.ts';

const executablePath = findProgram('chromium');
const args = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
];

export const hasChromium = Boolean(executablePath);

/** A page in a Chromium that lasts as long as the test. */
export async function openPage(options = {}) {
  const browser = await chromium.launch({ executablePath, args });
  onTestFinished(() => browser.close());
  return browser.newPage(options);
}
