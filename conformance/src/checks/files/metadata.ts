import { must, should, type Check } from '../../engine/check.ts';
import { ensure, expectField, expectStatus } from '../../engine/verdict.ts';
import { ask, entityTag, lastModified, whole } from './subject.ts';

const IMF_FIXDATE = /^[A-Z][a-z]{2}, \d\d [A-Z][a-z]{2} \d{4} \d\d:\d\d:\d\d GMT$/;

function sends(name: string): Check['run'] {
  return async (probe) => void expectField(await whole(probe), name);
}

export const metadata: readonly Check[] = [
  should('files.content-type', 'RFC 9110 §8.3', 'Names the type of a file', sends('Content-Type')),
  should('files.etag', 'RFC 9110 §8.8.3.1', 'Sends an ETag', sends('ETag')),
  should('files.last-modified', 'RFC 9110 §8.8.2.1', 'Sends Last-Modified', sends('Last-Modified')),
  must('files.etag-syntax', 'RFC 9110 §8.8.3', 'Quotes its ETag', async (probe) => {
    await entityTag(probe);
    expectField(await whole(probe), 'ETag', /^(?:W\/)?"[!#-~\x80-\xff]*"$/);
  }),
  must(
    'files.last-modified-date',
    'RFC 9110 §8.8.2.1',
    'Dates a file no later than the reply',
    async (probe) => {
      const modified = await lastModified(probe);
      const reply = await whole(probe);
      expectField(reply, 'Last-Modified', IMF_FIXDATE);
      const date = reply.fields.get('date') ?? modified;
      ensure(Date.parse(modified) <= Date.parse(date), `a Last-Modified no later than ${date}`, modified);
    },
  ),
  should('files.head', 'RFC 9110 §9.3.2', 'Describes a file to HEAD as it does to GET', async (probe) => {
    const { fields } = await whole(probe);
    const head = await ask(probe, [], 'HEAD');
    expectStatus(head, 200);
    for (const name of ['Content-Length', 'Content-Type', 'ETag', 'Last-Modified']) {
      if (fields.has(name)) expectField(head, name, fields.get(name));
    }
  }),
  should('files.method', 'RFC 9110 §9.1', 'Answers a POST to a file with 405', async (probe) => {
    await whole(probe);
    expectStatus(await ask(probe, ['Content-Length: 0'], 'POST'), 405);
  }),
];
