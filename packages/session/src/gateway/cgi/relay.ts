import { type Answer, type HttpRequest, reply } from '@quayside/http-core';
import { createFields } from '@quayside/http-core/host';
import { onAbandoned } from '../on-abandoned.ts';
import { abandoned, gatewayError } from '../errors.ts';
import { endToEnd } from '../hop-by-hop.ts';
import { redirectLocally } from '../local-redirect.ts';
import { streamedReply } from '../streamed-reply.ts';
import type { MeasuredContent } from './content.ts';
import { type CgiApplication, ApplicationIo } from './application-io.ts';
import { type CgiHead, CgiHeadParser } from './head.ts';
import type { ApplicationOptions } from './options.ts';

/** Gives an application the request's content, and turns its output into the answer. */
export async function relay(
  request: HttpRequest,
  content: MeasuredContent | undefined,
  application: CgiApplication,
  { idleTimeout, onLocalRedirect }: ApplicationOptions,
): Promise<Answer> {
  const io = new ApplicationIo(application, idleTimeout);
  onAbandoned(request, () => application.output.destroyed || application.output.destroy(abandoned()));
  void io.write(content);

  const head = await readHead(io);
  const fields = createFields(head.fields);
  const location = fields.get('location');
  const status = head.status ?? (location === null ? 200 : 302); // RFC 3875 §6.2.3, §6.3.3
  const declared = fields.get('content-length');
  if (declared !== null && !/^\d{1,15}$/.test(declared)) {
    throw gatewayError('UPSTREAM_MALFORMED', 'Its Content-Length is not one whole number');
  }
  if (fields.has('transfer-encoding')) {
    // RFC 3875 §6.3.4. Dropping the field would pass the coding off as content.
    throw gatewayError('UPSTREAM_MALFORMED', 'It sent Transfer-Encoding, which is for the server to decide');
  }

  const init = { status, headers: endToEnd(head.fields) };
  const isLocal = head.status === undefined && head.fields.length === 1 && /^\/(?!\/)/.test(location ?? '');
  if (isLocal && onLocalRedirect !== undefined && location !== null) {
    await finish(io, status);
    return redirectLocally(request, location, onLocalRedirect);
  }
  if (status === 204 || status === 205 || status === 304) {
    await finish(io, status);
    return reply(null, init);
  }
  if (request.method === 'HEAD') return reply(null, init);
  return streamedReply(body(io, head.rest, status, declared === null ? undefined : Number(declared)), init);
}

async function readHead(io: ApplicationIo): Promise<CgiHead> {
  const parser = new CgiHeadParser();
  for (let chunk = await io.read(); chunk !== undefined; chunk = await io.read()) {
    const head = parser.write(chunk);
    if (head !== undefined) return head;
  }
  const failure = await io.failure();
  throw gatewayError('UPSTREAM_CLOSED', failure?.reason ?? 'Its output ended before a blank line');
}

/** Discards the rest of the output and waits for the program to exit, since ending the exchange would kill it. */
async function finish(io: ApplicationIo, status: number): Promise<void> {
  if (!io.mustFinish) return;
  while ((await io.read()) !== undefined);
  await checkEnd(io, status);
}

// A program that reports an error often exits with one as well, and its page is no less complete.
async function checkEnd(io: ApplicationIo, status: number): Promise<void> {
  const failure = await io.failure();
  if (failure !== undefined && (status < 400 || failure.wasKilled))
    throw gatewayError('UPSTREAM_CLOSED', failure.reason);
}

async function* body(
  io: ApplicationIo,
  first: Buffer,
  status: number,
  declared: number | undefined,
): AsyncGenerator<Uint8Array> {
  let size = 0;
  try {
    for (let chunk: Buffer | undefined = first; chunk !== undefined; chunk = await io.read()) {
      // What goes past the declared length, such as a final newline, is no part of the reply.
      const part = declared === undefined ? chunk : chunk.subarray(0, declared - size);
      size += part.length;
      if (part.length > 0) yield part;
      if (size === declared && !io.mustFinish) return;
    }
    await checkEnd(io, status);
  } catch (error) {
    if (size !== declared) throw error;
  }
  if (size < (declared ?? 0)) throw gatewayError('UPSTREAM_CLOSED', `It sent ${size} bytes of ${declared}`);
}
