import type { Reply } from '@quayside/http-core';
import { type OctetWriter, ReplySerializer } from '@quayside/http-core/wire';
import type { Codec } from '../http1/codec.ts';
import { ScgiParser } from './parser.ts';

/** A CGI response (RFC 3875 §6) is an HTTP/1.0 response with a Status field in place of the status line. */
class CgiSerializer extends ReplySerializer {
  constructor(out: OctetWriter) {
    let first = true;
    super({
      write(octets) {
        out.write(first && typeof octets === 'string' ? octets.replace('HTTP/1.1', 'Status:') : octets);
        first = false;
      },
    });
  }

  override head({ method }: { readonly method: string }, reply: Reply, length: number | undefined): void {
    super.head({ method, version: '1.0' }, reply, length, false);
  }
}

export const SCGI: Codec = {
  parser: (listener, limits) => new ScgiParser(listener, limits),
  serializer: (out) => new CgiSerializer(out),
};
