import { type Source, openSource } from './body.ts';
import { CheckedReply, type Reply, checked } from './reply.ts';

type Read = ReturnType<Source<Uint8Array>['next']>;

/**
 * A `Response` shows even a string as a byte stream, which gives one chunk and ends at once. This gives the
 * reply such a body whole, so that it is sent with its length. It waits one turn of the event loop at most.
 */
export function withWholeBody(answer: Reply): Reply | Promise<Reply> {
  const { body, headers } = answer;
  const isCandidate = body instanceof ReadableStream && !headers.has('content-length') && isByteStream(body);
  return isCandidate ? readAhead(checked(answer), openSource<Uint8Array>(body)) : answer;
}

/** The streams that apps write are seldom byte streams, and so are not read before the client is ready. */
function isByteStream(stream: ReadableStream): boolean {
  try {
    stream.getReader({ mode: 'byob' }).releaseLock();
    return true;
  } catch {
    return false;
  }
}

async function readAhead({ status, headers }: CheckedReply, source: Source<Uint8Array>): Promise<Reply> {
  const reads: [Read, Read] = [source.next(), source.next()];
  const whole = await new Promise<Uint8Array | undefined>((resolve) => {
    const timer = setImmediate(() => resolve(undefined));
    void Promise.all(reads)
      .then(([first, second]) => (second.done ? (first.value ?? new Uint8Array()) : undefined))
      // The read that failed is kept, and fails the reply when its turn comes.
      .then(resolve, () => resolve(undefined))
      .finally(() => clearImmediate(timer));
  });
  return new CheckedReply(status, headers, whole ?? resumed(reads, source));
}

/** The stream as it was, beginning with the reads that have been made. */
function resumed(reads: Read[], source: Source<Uint8Array>): ReadableStream<Uint8Array> {
  return new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const { value } = await (reads.shift() ?? source.next());
        if (value === undefined) controller.close();
        else controller.enqueue(value);
      },
      cancel: () => source.cancel(),
    },
    { highWaterMark: 0 },
  );
}
