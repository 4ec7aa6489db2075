import { type Field, type Reply, type ReplyInit, type Sink, reply, sinkReply } from '@quayside/http-core';

interface StreamedReplyInit extends ReplyInit {
  readonly headers: readonly Field[];
}

/**
 * A reply that passes on content as it comes. An event stream goes through a sink, since a client's
 * FIN ends a sink at once, where an ordinary reply would learn of it only from a failed write.
 */
export function streamedReply(content: AsyncIterable<Uint8Array>, head: StreamedReplyInit): Reply {
  const isEventStream = head.headers.some(
    ([name, value]) => /^content-type$/i.test(name) && /^text\/event-stream\b/i.test(value),
  );
  return isEventStream ? sinkReply((sink) => copy(content, sink), head) : reply(content, head);
}

async function copy(content: AsyncIterable<Uint8Array>, sink: Sink): Promise<void> {
  try {
    for await (const chunk of content) {
      sink.write(chunk);
      await new Promise<void>((resolve) => sink.whenFlushed(resolve));
      if (sink.closed) return;
    }
    sink.end();
  } catch (error) {
    if (!sink.closed) throw error;
  }
}
