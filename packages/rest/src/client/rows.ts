import { type Problem, ApiError } from './api-error.ts';

/** The rows of Server-Sent Events or of NDJSON. It throws where the stream fails or is cut. */
export async function* readRows(
  body: ReadableStream<Uint8Array>,
  isEvents: boolean,
  headers: Headers,
  signal: AbortSignal | undefined,
): AsyncGenerator {
  const lines = readLines(body, signal);
  yield* isEvents ? fromEvents(lines, headers) : fromNdjson(lines, headers);
}

async function* fromEvents(lines: AsyncIterable<string>, headers: Headers): AsyncGenerator {
  let name = '';
  let data = '';
  let hasEnded = false;
  for await (const line of lines) {
    if (line.startsWith('event:')) name = line.slice(6).trim();
    else if (line.startsWith('data:')) data += line.slice(5);
    else if (line === '') {
      if (name === 'problem') throw new ApiError(JSON.parse(data) as Problem, headers);
      // Reading on to the end of the reply leaves its connection fit for another call.
      if (name === 'end') hasEnded = true;
      else if (data !== '' && name === '') yield JSON.parse(data);
      name = data = '';
    }
  }
  if (!hasEnded) throw cut();
}

/** A failure is a last line, `{"problem":{...}}`. A row can look the same, so such a line waits for the next. */
async function* fromNdjson(lines: AsyncIterable<string>, headers: Headers): AsyncGenerator {
  let held: { problem: Problem } | undefined;
  try {
    for await (const line of lines) {
      if (line === '') continue;
      const earlier = held;
      held = undefined;
      if (earlier) yield earlier;
      if (/^\{"problem":\{"type":.*"status":[45]\d\d,"detail":/s.test(line))
        held = JSON.parse(line) as typeof held;
      else yield JSON.parse(line);
    }
  } catch (error) {
    if (!held) throw error;
  }
  if (held) throw new ApiError(held.problem, headers);
}

async function* readLines(
  body: ReadableStream<Uint8Array>,
  signal: AbortSignal | undefined,
): AsyncGenerator<string> {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  // A `fetch` that was passed in may not watch the signal once it has answered.
  const cancel = (): void => void reader.cancel().catch(() => {});
  signal?.addEventListener('abort', cancel);
  let unfinished = '';
  try {
    for (;;) {
      signal?.throwIfAborted();
      const chunk = await reader.read().catch((cause: unknown) => {
        throw signal?.aborted ? signal.reason : cut(cause);
      });
      if (chunk.done) break;
      const lines = decoder.decode(chunk.value, { stream: true }).split('\n');
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop() as string;
      for (const line of lines) {
        signal?.throwIfAborted();
        yield line.trimEnd();
      }
    }
    signal?.throwIfAborted();
    if (unfinished !== '') throw cut();
  } finally {
    signal?.removeEventListener('abort', cancel);
    cancel();
  }
}

function cut(cause?: unknown): Error {
  return Object.assign(new Error('The stream was cut before its end', { cause }), { code: 'STREAM_CUT' });
}
