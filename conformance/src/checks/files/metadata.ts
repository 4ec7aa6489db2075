import { must, should, type Check } from '../../engine/check.ts';
import { ensure, expectField, expectStatus, hasStatus, skip } from '../../engine/verdict.ts';
import { ask, entityTag, lastModified, whole } from './subject.ts';

const IMF_FIXDATE = /^[A-Z][a-z]{2}, \d\d [A-Z][a-z]{2} \d{4} \d\d:\d\d:\d\d GMT$/;
/** HEAD may leave out what is known only once the content has been made (RFC 9110 §9.3.2). */
const FROM_CONTENT = ['Content-Length', 'ETag'];

function sends(name: string): Check['run'] {
  return async (probe) => void expectField(await whole(probe), name);
}

export const metadata: readonly Check[] = [
  must('files.get', 'RFC 9110 §9.3.1', 'Serves the file that --file names', async (probe) => {
    expectStatus(await ask(probe), 200);
  }),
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
      const date = reply.fields.get('date') ?? skip('the reply has no Date');
      ensure(Date.parse(modified) <= Date.parse(date), `a Last-Modified no later than ${date}`, modified);
    },
  ),
  should('files.head', 'RFC 9110 §9.3.2', 'Describes a file to HEAD as it does to GET', async (probe) => {
    const { fields } = await whole(probe);
    const head = await ask(probe, [], 'HEAD');
    expectStatus(head, 200);
    for (const name of ['Content-Length', 'Content-Type', 'ETag', 'Last-Modified']) {
      if (!head.fields.has(name) && FROM_CONTENT.includes(name)) continue;
      if (fields.has(name)) expectField(head, name, fields.get(name));
    }
  }),
  should('files.method', 'RFC 9110 §9.1', 'Answers 405 or 501 if a file takes no POST', async (probe) => {
    await whole(probe);
    const reply = await ask(probe, ['Content-Length: 0'], 'POST');
    if (hasStatus(reply, '2xx', '3xx', 401, 403)) skip(`a POST gets ${reply.status}, so it may be allowed`);
    expectStatus(reply, 405, 501);
  }),
];
