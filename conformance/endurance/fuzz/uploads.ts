// Multipart bodies, streamed in small chunks to parts() and sent whole to form().
import { ensure } from '../../src/engine/verdict.ts';
import { formatRequest } from '../../src/wire/request.ts';
import { quote } from '../../src/wire/visible.ts';
import { post } from '../harness/client.ts';
import { type Campaign, soundReply } from './campaign.ts';
import { mutated } from './mutations.ts';

const TYPE = 'multipart/form-data; boundary=b';
const part = (parameters: string, content: string, fields = ''): string =>
  `--b\r\nContent-Disposition: form-data; ${parameters}\r\n${fields}\r\n${content}\r\n`;
const file = (content: string, fields = ''): string => part('name="f"; filename="a.bin"', content, fields);

const FORMS = [
  `${part('name=title', 'A')}${file('\r\n--\xff\x00\r\n-', 'Content-Type: image/png\r\n')}--b--\r\n`,
  `preamble\r\n${file('')}${part("name*=utf-8''%C3%A9;\r\n filename*0=a; filename*1=b", 'x')}--b--\r\nepilogue`,
  `${file('4oKs\r\nIQ==', 'Content-Transfer-Encoding: base64\r\n')}--b--`,
  `${file('=E2=82=\r\n=AC!', 'Content-Transfer-Encoding: quoted-printable\r\n')}--b--`,
];
const WORDS = ['\r\n--b', '\r\n--b--', '--b \t\r\n', '\r\n\r\n', '=\r\n', '=', '\xef\xbb\xbf'];

/** Each chunk of the transfer coding reaches the parser by itself. */
function inChunks(content: string, size: number): string {
  let framed = '';
  for (let at = 0; at < content.length; at += size) {
    const chunk = content.slice(at, at + size);
    framed += `${chunk.length.toString(16)}\r\n${chunk}\r\n`;
  }
  return `${framed}0\r\n\r\n`;
}

export const uploads: Campaign = {
  name: 'Streamed uploads',
  runs: 6000,
  inputs: mutated(FORMS, WORDS),
  async attempt(input, { url }) {
    const head = `POST /upload/parts HTTP/1.1\r\nHost: ${url.host}\r\nContent-Type: ${TYPE}\r\nTransfer-Encoding: chunked\r\n\r\n`;
    const size = 1 + (input.length % 13) + Math.floor(input.length / 500);
    const [streamed, whole] = await Promise.all([
      soundReply(url, head + inChunks(input, size)),
      soundReply(url, formatRequest(url, post('/upload/form', TYPE, input))),
    ]);
    const [got, wanted] = [String(streamed.body), String(whole.body)];
    // form() also decodes each field's text, and so may refuse what parts() takes.
    if (whole.status === 200) ensure(got === wanted, `what form() read, ${quote(wanted)}`, quote(got));
    else if (wanted.includes('"INVALID_FORM"'))
      ensure(streamed.status >= 400, 'a refusal, as from form()', quote(got));
    return streamed.status;
  },
};
