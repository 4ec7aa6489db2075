import type { Readable } from 'node:stream';
import { IncomingBody } from '../host/incoming-body.ts';
import { misuse } from '../model/codes.ts';
import type { Fields } from '../model/fields.ts';
import { fault } from '../model/http-error.ts';
import type { Connection } from '../model/request.ts';
import { type NodeRequest, declaredLength, isHttp2, readFields } from './node-head.ts';

/**
 * The content of a Node request, if it has any. The stream is not touched until a handler reads, so
 * that a request which is passed on still has its body. `onFirstRead` runs just before the first read.
 */
export function openBody(
  request: NodeRequest,
  fields: Fields,
  connection: Connection,
  onFirstRead: () => void,
): IncomingBody | undefined {
  const length = declaredLength(fields);
  const announced = isHttp2(request)
    ? !request.stream.endAfterHeaders
    : length !== undefined || fields.has('transfer-encoding');
  if (!announced || length === 0) return undefined;

  let attached = false;
  const body = new IncomingBody(length, () => {
    if (!attached && body.reading) {
      attached = true;
      onFirstRead();
      attach(request, body, connection);
    }
    // Node itself disposes of a body that nobody began to read.
    if (attached) request.resume();
  });
  if (request.readableDidRead || request.readableEnded) {
    const advice = 'Mount this handler before body parsers such as express.json()';
    body.fail(misuse('BODY_CONSUMED', `Earlier middleware has already read the body. ${advice}`));
  }
  return body;
}

function attach(request: NodeRequest, body: IncomingBody, connection: Connection): void {
  const stream: Readable = request;
  const failAborted = (): void =>
    body.fail(fault('REQUEST_ABORTED', 'The client left before the body had arrived'));
  // Once its reply is complete, node:http no longer tells a request that the socket has closed.
  const removeCloseListener = connection.onClose(failAborted);
  let size = 0;
  stream.on('data', (chunk: Buffer) => {
    size += chunk.length;
    body.push(chunk);
    if (body.full) stream.pause();
    // RFC 9113 §8.1: after a complete reply, a reset with no error asks the client to stop sending.
    else if (!body.reading && isHttp2(request) && request.stream.state.localClose === 1)
      request.stream.close();
  });
  stream.on('end', () => {
    // node:http2 ends a stream that was reset just as it ends a complete one.
    const reset = isHttp2(request) && (request.aborted || Boolean(request.stream.rstCode));
    if (reset || size < (body.length ?? 0)) failAborted();
    else body.end(readFields(request.rawTrailers));
  });
  stream.on('close', () => {
    removeCloseListener();
    if (!body.ended && (!isHttp2(request) || request.stream.readableEnded === false)) failAborted();
  });
  if (stream.destroyed || stream.readableEnded) failAborted();
}
