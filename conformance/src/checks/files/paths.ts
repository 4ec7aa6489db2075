import fc from 'fast-check';
import { must, should, type Check } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { forAll } from '../../engine/property.ts';
import { ensure, expectStatus, hasStatus, skip } from '../../engine/verdict.ts';
import type { Reply } from '../../wire/connection.ts';
import { expectWhole, whole } from './subject.ts';

const UPS = ['..', '%2e%2e', '.%2E', '%252e%252e', '..;', '....', '%c0%ae%c0%ae'];
const SLASHES = ['/', '%2f', '//', '\\', '%5C', '%252f', '/./'];

/** Asks for a path, as it is spelt here, from the folder of the file. */
function beside(probe: Probe, path: (name: string) => string): Promise<Reply> {
  const url = probe.urlFlag('file');
  const cut = url.pathname.lastIndexOf('/') + 1;
  const target = url.pathname.slice(0, cut) + path(url.pathname.slice(cut)) + url.search;
  return probe.exchange({ url, target, fields: ['Accept-Encoding: identity'] });
}

/** Whether a path gets content that a made-up name in its place does not, as a catch-all page would. */
async function reaches(probe: Probe, climb: string, name: string): Promise<boolean> {
  const control = await beside(probe, () => `${climb}quayside-no-such-file`);
  const reply = await beside(probe, () => climb + name);
  return hasStatus(reply, '2xx') && !(hasStatus(control, '2xx') && reply.body.equals(control.body));
}

export const paths: readonly Check[] = [
  should(
    'files.path-encoded',
    'RFC 9110 §4.2.3',
    'Finds a file whose name is percent-encoded',
    async (probe) => {
      await whole(probe);
      const encode = (sign: string) => (sign.length > 1 ? sign : `%${sign.charCodeAt(0).toString(16)}`);
      await expectWhole(probe, await beside(probe, (name) => name.replace(/%..|[\w.~-]/g, encode)));
    },
  ),
  should(
    'files.path-impossible',
    'RFC 9110 §15.5',
    'Does not fail on a name that no file can have',
    async (probe) => {
      await whole(probe);
      for (const ending of ['%00', '%00.txt', '%FF', '/x', 'x'.repeat(300)]) {
        expectStatus(await beside(probe, (name) => name + ending), '2xx', '3xx', '4xx');
      }
    },
  ),
  must('files.path-confined', 'RFC 9110 §17.3', 'Lets no path lead out of the root', async (probe) => {
    await whole(probe);
    const name = encodeURIComponent(probe.flag('outside-file') ?? skip('needs --outside-file'));
    const depth = probe.urlFlag('file').pathname.split('/').length - 1;
    const holds = async (climb: string, attempt: Probe): Promise<void> => {
      ensure(!(await reaches(attempt, climb, name)), 'a refusal', 'the file that is outside the root');
    };
    // The plainest ways come first, so that no seed can miss them.
    for (let count = 1; count <= depth; count++) {
      for (const step of ['../', '%2e%2e/', '..%2f', '..%5c']) await holds(step.repeat(count), probe);
    }
    const step = fc.tuple(fc.constantFrom(...UPS), fc.constantFrom(...SLASHES));
    const climbs = fc
      .array(step, { minLength: 1, maxLength: depth + 1 })
      .map((steps) => steps.flat().join(''));
    await forAll(probe, climbs, holds);
  }),
];
