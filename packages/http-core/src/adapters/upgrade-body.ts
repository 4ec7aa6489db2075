// The content of a request that came by the `upgrade` event. From Node 26 on, node:http parses it as it
// does any other. Earlier ones end the request at its head, and leave the content on the socket.
import { Buffer } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { IncomingBody } from '../host/incoming-body.ts';
import type { Fields } from '../model/fields.ts';
import { fault } from '../model/http-error.ts';
import type { Connection } from '../model/request.ts';
import { RequestParser } from '../wire/request-parser.ts';
import { openBody } from './node-body.ts';
import { declaredLength } from './node-head.ts';

/** The content, if there is any. `onFirstRead` runs just before the first read. What follows it is dropped. */
export function openUpgradeBody(
  request: IncomingMessage,
  duplex: Duplex,
  fields: Fields,
  connection: Connection,
  onFirstRead: () => void,
): IncomingBody | undefined {
  const length = fields.has('transfer-encoding') ? undefined : (declaredLength(fields) ?? 0);
  if (length === 0) return undefined;
  if (!isParsedByNode(request, length)) return parseBody(duplex, length, connection, onFirstRead);
  // A socket that nobody reads would not tell that the client has left.
  request.once('end', () => duplex.resume());
  return openBody(request, fields, connection, onFirstRead);
}

function isParsedByNode(request: IncomingMessage, length: number | undefined): boolean {
  if (!request.complete || request.readableLength > 0) return true;
  // Chunks with no content that were parsed look just like chunks that were left, so only the version tells.
  return length === undefined && Number.parseInt(process.versions.node) >= 26;
}

function parseBody(
  socket: Duplex,
  length: number | undefined,
  connection: Connection,
  onFirstRead: () => void,
): IncomingBody {
  const parser = new RequestParser({
    head() {},
    data: (chunk) => body.push(chunk),
    end(trailers) {
      body.end(trailers);
      parser.destroy();
    },
  });
  const receive = (bytes: Buffer): void => {
    try {
      parser.write(bytes);
    } catch (error) {
      body.fail(error as Error);
    }
    if (body.full && !body.ended) socket.pause();
  };

  let attached = false;
  const body = new IncomingBody(length, () => {
    if (!attached) {
      attached = true;
      if (body.reading) onFirstRead();
      // The parser begins at a head, so it is shown one with the same framing.
      const framing = length === undefined ? 'Transfer-Encoding: chunked' : `Content-Length: ${length}`;
      receive(Buffer.from(`POST / HTTP/1.1\r\nHost: a\r\n${framing}\r\n\r\n`));
      socket.on('data', receive);
    }
    socket.resume();
  });
  connection.onClose(() => {
    parser.destroy();
    body.fail(fault('REQUEST_ABORTED', 'The client left before the body had arrived'));
  });
  return body;
}
