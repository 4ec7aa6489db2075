import { framingOf, readBody, type BodyPieces, type Framing } from './body.ts';
import type { Fields } from './fields.ts';
import { readHead, type Head } from './head.ts';
import { Violation } from './violation.ts';
import { Wire } from './wire.ts';

export interface Reply extends Head {
  /** The 1xx replies that came first. */
  interim: Head[];
  framing: Framing;
  body: Buffer;
  trailers: Fields;
}

const MAX_INTERIM_REPLIES = 100;

/** A wire that also reads HTTP/1.1 replies. After a 101, go on with `take`, `some` and `line`. */
export class Connection extends Wire {
  /** The next head, interim or final, and nothing of its body. */
  head(): Promise<Head> {
    return readHead(this);
  }

  /** The body that follows `head`, piece by piece. `method` is that of the request. */
  body(head: Head, method = 'GET'): BodyPieces {
    return readBody(this, head, method);
  }

  /** The next final reply, whole. A 101 is final. `method` is that of the request. */
  async reply(method = 'GET'): Promise<Reply> {
    const interim: Head[] = [];
    let head = await this.head();
    while (head.status < 200 && head.status !== 101) {
      if (interim.push(head) > MAX_INTERIM_REPLIES)
        throw new Violation('a final reply', 'endless 1xx replies');
      head = await this.head();
    }
    return { ...(await this.finishReply(head, method)), interim };
  }

  /** The rest of the reply that began with `head`. */
  async finishReply(head: Head, method = 'GET'): Promise<Reply> {
    const pieces: Buffer[] = [];
    const body = this.body(head, method);
    let step = await body.next();
    for (; !step.done; step = await body.next()) pieces.push(step.value);
    const framing = framingOf(head, method);
    return { ...head, interim: [], framing, body: Buffer.concat(pieces), trailers: step.value };
  }
}

/** Whether a reply says that the connection ends with it (RFC 9112 §9.3). */
export function announcesClose({ version, fields, framing }: Reply): boolean {
  const options = fields.list('connection');
  return (
    options.includes('close') || framing === 'close' || (version === '1.0' && !options.includes('keep-alive'))
  );
}
