import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { must, should, type Check } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { ensure, expectBytes, expectField, fail, skip } from '../../engine/verdict.ts';
import type { Reply } from '../../wire/connection.ts';
import { ask, strongTag, whole } from './subject.ts';

const DECODERS = { gzip: gunzipSync, br: brotliDecompressSync };

interface Variant {
  coding: keyof typeof DECODERS;
  reply: Reply;
}

async function variants(probe: Probe): Promise<Variant[]> {
  await whole(probe);
  const found: Variant[] = [];
  for (const coding of ['gzip', 'br'] as const) {
    const reply = await ask(probe, [`Accept-Encoding: ${coding}`]);
    if (reply.fields.list('content-encoding').includes(coding)) found.push({ coding, reply });
  }
  return found.length > 0 ? found : skip('the file is offered in neither gzip nor br');
}

function decode({ coding, reply }: Variant, maxOutputLength: number): Buffer {
  try {
    return DECODERS[coding](reply.body, { maxOutputLength });
  } catch (error) {
    return fail(`the file in ${coding}`, `content that does not decode to it (${String(error)})`);
  }
}

export const codings: readonly Check[] = [
  must('files.coding-content', 'RFC 9110 §8.4', 'Sends the same file in every coding', async (probe) => {
    const { body } = await whole(probe);
    for (const variant of await probe.once(variants)) {
      expectBytes(decode(variant, body.length + 1), body, 'the decoded body');
    }
  }),
  should(
    'files.coding-vary',
    'RFC 9110 §12.5.5',
    'Sends Vary with every variant, the plain one too',
    async (probe) => {
      const coded = (await probe.once(variants)).map(({ reply }) => reply);
      for (const reply of [...coded, await whole(probe)]) expectField(reply, 'Vary', /accept-encoding|\*/i);
    },
  ),
  must('files.coding-etag', 'RFC 9110 §8.8.3.3', 'Shares no strong ETag between codings', async (probe) => {
    const seen = [await strongTag(probe)];
    for (const { coding, reply } of await probe.once(variants)) {
      const tag = reply.fields.get('etag');
      if (tag === undefined || tag.startsWith('W/')) continue;
      ensure(!seen.includes(tag), `an ETag of its own for ${coding}`, `${tag} again`);
      seen.push(tag);
    }
  }),
  should('files.coding-refused', 'RFC 9110 §12.5.3', 'Uses no coding that has q=0', async (probe) => {
    for (const { coding } of await probe.once(variants)) {
      const { fields } = await ask(probe, [`Accept-Encoding: ${coding};q=0`]);
      ensure(
        !fields.has('content-encoding'),
        'no coding',
        `Content-Encoding: ${fields.get('content-encoding')}`,
      );
    }
  }),
];
