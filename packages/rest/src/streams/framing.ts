export const EVENT_STREAM = 'text/event-stream';

/** How the values of a stream are laid out. */
export interface StreamFraming {
  frame(json: string, isFirst: boolean): string;
  end(isEmpty: boolean): string;
  /** The text that ends a stream that fails, given its problem document. */
  problem(json: string): string;
}

export const NDJSON_FRAMING: StreamFraming = {
  frame: (json) => `${json}\n`,
  end: () => '',
  problem: (json) => `{"problem":${json}}\n`,
};

export const JSON_ARRAY_FRAMING: StreamFraming = {
  frame: (json, isFirst) => (isFirst ? '[' : ',') + json,
  end: (isEmpty) => (isEmpty ? '[]' : ']'),
  // The array is left unclosed, so that a client cannot mistake it for a complete one.
  problem: () => '',
};

export const EVENT_FRAMING: StreamFraming = {
  frame: (json) => `data: ${json}\n\n`,
  // `EventSource` drops an event that has no data, and has an `error` event of its own.
  end: () => 'event: end\ndata: {}\n\n',
  problem: (json) => `event: problem\ndata: ${json}\n\n`,
};

export const HEARTBEAT = ':hb\n\n';
