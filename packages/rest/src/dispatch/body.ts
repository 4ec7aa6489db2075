import { type HttpError, type HttpRequest, isHttpError } from '@quayside/http-core';
import { fault } from '../codes.ts';
import type { Format } from '../formats/format.ts';
import type { Operation } from '../tree/operation.ts';

/** The request, with the operation's own limit on its body. */
export function withBodyLimit(request: HttpRequest, operation: Operation | undefined): HttpRequest {
  const maxBodySize = operation?.maxBodySize;
  return maxBodySize === undefined ? request : request.with({ limits: { maxBodySize } });
}

/** The value of the body, or `undefined` when it turns out to be empty. */
export async function parseBody(request: HttpRequest, format: Format): Promise<unknown> {
  try {
    return await format.parse?.(request);
  } catch (error) {
    // This throws again if it was the reading that failed, and not the parsing.
    if ((await request.bytes()).length === 0) return undefined;
    if (isHttpError(error)) throw error;
    // Only a SyntaxError is known to describe the body. Another error's message may reveal the program.
    const reason = error instanceof SyntaxError ? `: ${error.message}` : '';
    request.logger.debug({ err: error }, 'A format could not parse a body');
    throw fault('INVALID_CONTENT', `The body is not valid ${format.type}${reason}`, { cause: error });
  }
}

export function unsupportedType(request: HttpRequest, offered: readonly string[]): HttpError {
  const cause = request.headers.has('content-type')
    ? 'This Content-Type is not taken'
    : 'The body has no Content-Type';
  const list = offered.join(', ');
  return fault('UNSUPPORTED_MEDIA_TYPE', `${cause}. Send one of: ${list}`, {
    extensions: { offered },
    // RFC 9110 §15.5.16, and RFC 5789 §2.2 for PATCH
    headers: { Accept: list, 'Accept-Patch': request.method === 'PATCH' ? list : undefined },
  });
}
