import type { Http2ServerRequest } from 'node:http2';
import type { HttpError } from '@quayside/http-core';
import { fault } from '@quayside/http-core/host';
import type { Settings } from '../connection/settings.ts';

/** Why a request is refused, where HTTP/1.1 would refuse it and node:http2 does not. */
export function checkHead(
  { rawHeaders, headers }: Http2ServerRequest,
  settings: Settings,
): HttpError | undefined {
  const { maxTargetSize, maxHeaderSize, maxFields } = settings;
  const { ':path': path = '/', ':authority': authority, host } = headers;
  if (path.length > maxTargetSize) {
    return fault('TARGET_TOO_LONG', `The request target is longer than the limit of ${maxTargetSize} bytes`);
  }
  // RFC 9113 §8.3.1
  if (!/^(?:\/[!-~]*|\*)$/.test(path)) return fault('INVALID_TARGET', ':path must be a percent-encoded path');
  if (authority !== undefined && host !== undefined && host.toLowerCase() !== authority.toLowerCase()) {
    return fault('INVALID_HOST', 'Host and :authority must be the same');
  }
  let count = 0;
  let size = 0;
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index] ?? '';
    if (name.startsWith(':')) continue;
    count++;
    size += name.length + (rawHeaders[index + 1]?.length ?? 0) + ': \r\n'.length;
  }
  if (count > maxFields || size > maxHeaderSize) {
    return fault(
      'FIELDS_TOO_LARGE',
      `The fields are past the limit of ${maxFields} lines or ${maxHeaderSize} bytes`,
    );
  }
  if (headers.expect !== undefined && headers.expect.toLowerCase() !== '100-continue') {
    return fault('UNKNOWN_EXPECTATION', 'The only expectation supported is 100-continue');
  }
  return undefined;
}
