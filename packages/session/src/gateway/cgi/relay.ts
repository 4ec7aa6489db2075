import { type Answer, type HttpRequest, reply } from '@quayside/http-core';
import { createFields } from '@quayside/http-core/host';
import { abandoned, gatewayError } from '../errors.ts';
import { endToEnd } from '../hop-by-hop.ts';
import { redirectLocally } from '../local-redirect.ts';
import { streamedReply } from '../streamed-reply.ts';
import type { Content } from './content.ts';
import { type Application, Conversation } from './conversation.ts';
import { type CgiHead, CgiHeadParser } from './head.ts';
import type { ApplicationOptions } from './options.ts';

/** Gives an application the request's content, and turns its output into the answer. */
export async function relay(
  request: HttpRequest,
  content: Content | undefined,
  application: Application,
  { idleTimeout, onLocalRedirect }: ApplicationOptions,
): Promise<Answer> {
  const conversation = new Conversation(application, idleTimeout);
  request.onDone(() => application.output.destroyed || application.output.destroy(abandoned()));
  void conversation.write(content);

  const head = await readHead(conversation);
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
    await finish(conversation, status);
    return redirectLocally(request, location, onLocalRedirect);
  }
  if (status === 204 || status === 205 || status === 304) {
    await finish(conversation, status);
    return reply(null, init);
  }
  if (request.method === 'HEAD') return reply(null, init);
  return streamedReply(
    body(conversation, head.rest, status, declared === null ? undefined : Number(declared)),
    init,
  );
}

async function readHead(conversation: Conversation): Promise<CgiHead> {
  const parser = new CgiHeadParser();
  for (let chunk = await conversation.read(); chunk !== undefined; chunk = await conversation.read()) {
    const head = parser.write(chunk);
    if (head !== undefined) return head;
  }
  const failure = await conversation.failure();
  throw gatewayError('UPSTREAM_CLOSED', failure?.reason ?? 'Its output ended before a blank line');
}

/** Lets an application whose content is not wanted complete its work, which the end of the exchange would stop. */
async function finish(conversation: Conversation, status: number): Promise<void> {
  if (!conversation.mustFinish) return;
  while ((await conversation.read()) !== undefined);
  await checkEnd(conversation, status);
}

// A program that reports an error often exits with one as well, and its page is no less complete.
async function checkEnd(conversation: Conversation, status: number): Promise<void> {
  const failure = await conversation.failure();
  if (failure !== undefined && (status < 400 || failure.isAbrupt))
    throw gatewayError('UPSTREAM_CLOSED', failure.reason);
}

async function* body(
  conversation: Conversation,
  first: Buffer,
  status: number,
  declared: number | undefined,
): AsyncGenerator<Uint8Array> {
  let size = 0;
  try {
    for (let chunk: Buffer | undefined = first; chunk !== undefined; chunk = await conversation.read()) {
      // What goes past the declared length, such as a final newline, is no part of the reply.
      const part = declared === undefined ? chunk : chunk.subarray(0, declared - size);
      size += part.length;
      if (part.length > 0) yield part;
      if (size === declared && !conversation.mustFinish) return;
    }
    await checkEnd(conversation, status);
  } catch (error) {
    if (size !== declared) throw error;
  }
  if (size < (declared ?? 0)) throw gatewayError('UPSTREAM_CLOSED', `It sent ${size} bytes of ${declared}`);
}
