// The shapes that most HTTP/2 checks have. Each takes the id, the section of the RFC, and words for the title.
import { must, type Check } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { whyNoHttp2 } from '../../engine/protocols.ts';
import { skip } from '../../engine/verdict.ts';
import type { Http2Client } from '../../wire/http2/client.ts';
import { TYPE, contentOf, headers, type Frame } from '../../wire/http2/frames.ts';
import { fieldBlock } from '../../wire/http2/hpack-encoder.ts';
import type { Field } from '../../wire/http2/hpack-table.ts';
import { expectServed, expectUploaded, plainGet, controlledUploadUrl } from './controls.ts';
import { expectError, expectErrorWhileOpen, expectMalformed, type ExpectedError } from './outcomes.ts';
import { requestFields } from './requests.ts';
import { NO_WINDOW, open, roundTrip } from './session.ts';

type Frames = (url: URL, client: Http2Client) => Frame[];

/** A check of what the controls rest on. It needs only a server that speaks HTTP/2. */
export function basic(id: string, spec: string, title: string, run: Check['run']): Check {
  const guarded = async (probe: Probe) => {
    const reason = await probe.once(whyNoHttp2);
    return reason === undefined ? run(probe) : skip(reason);
  };
  return { ...must(id, spec.startsWith('§') ? `RFC 9113 ${spec}` : spec, title, guarded), http2: true };
}

/** A check that is skipped unless the server answers a PING and a plain GET. */
export function check(id: string, spec: string, title: string, run: Check['run']): Check {
  return basic(id, spec, title, async (probe) => {
    await probe.once(plainGet);
    await run(probe);
  });
}

export function advised(required: Check): Check {
  return { ...required, level: 'SHOULD' };
}

/** Valid frames, of which the last HEADERS is a GET that must be served. */
export function serves(id: string, spec: string, title: string, frames: Frames): Check {
  return check(id, spec, title, async (probe) => {
    const client = await open(probe);
    const sent = frames(probe.url, client);
    client.send(...sent);
    await expectServed(
      probe,
      client,
      (sent.findLast(({ type }) => type === TYPE.HEADERS)?.stream ?? 1) % 2 ** 31,
    );
    if (!client.goaway) await roundTrip(client);
  });
}

/** A valid POST on stream 1. */
export function takes(id: string, spec: string, title: string, frames: Frames): Check {
  return check(id, spec, title, async (probe) => {
    const url = await controlledUploadUrl(probe);
    const client = await open(probe);
    const sent = frames(url, client);
    const content = sent.filter(({ type }) => type === TYPE.DATA);
    requireWindow(
      client,
      content.reduce((size, { payload }) => size + payload.length, 0),
    );
    client.send(...sent);
    await expectUploaded(probe, client, Buffer.concat(content.flatMap((frame) => contentOf(frame) ?? [])));
    if (!client.goaway) await roundTrip(client);
  });
}

export function requireWindow(client: Http2Client, size: number): void {
  if (client.sendWindow(1) < size) skip(`the server's window is smaller than the ${size} bytes to send`);
}

export function connectionError(
  id: string,
  spec: string,
  what: string,
  codes: number[],
  frames: Frames,
): Check {
  return check(id, spec, `Ends the connection at ${what}`, async (probe) => {
    const client = await open(probe, NO_WINDOW);
    client.send(...frames(probe.url, client));
    await expectError(probe, client, { codes });
  });
}

/** An error in a frame that follows the head of a POST on stream 1. */
export function errorInUpload(
  id: string,
  spec: string,
  what: string,
  error: ExpectedError,
  frames: Frames,
): Check {
  return check(id, spec, `Ends the ${error.stream ? 'stream' : 'connection'} at ${what}`, async (probe) => {
    const url = await controlledUploadUrl(probe);
    const client = await open(probe, NO_WINDOW);
    client.send(...frames(url, client));
    await expectErrorWhileOpen(probe, client, error);
  });
}

/** A GET whose fields `change` makes malformed. */
export function malformed(
  id: string,
  spec: string,
  what: string,
  change: (fields: Field[]) => Field[],
): Check {
  return check(id, spec, `Refuses a request with ${what}`, async (probe) => {
    const client = await open(probe);
    client.send(headers(1, fieldBlock(change(requestFields(probe.url)))));
    await expectMalformed(probe, client, 'head');
  });
}

/** A POST on stream 1 that turns out malformed after its head. */
export function malformedUpload(id: string, spec: string, what: string, frames: Frames): Check {
  return check(id, spec, `Refuses a request with ${what}`, async (probe) => {
    const url = await controlledUploadUrl(probe);
    const client = await open(probe);
    client.send(...frames(url, client));
    await expectMalformed(probe, client, 'rest');
  });
}
