export interface StreamEvent {
  type: string;
  data: string;
  /** What a client would send as Last-Event-ID after this event. */
  id: string;
}

export interface StreamLine {
  text: string;
  /** Empty for a comment, and for an empty line. */
  name: string;
  value: string;
}

/** The complete lines of a stream so far (WHATWG HTML §9.2.6). */
export function linesOf(stream: Buffer): StreamLine[] {
  const texts = stream
    .toString()
    .replace(/^\ufeff/, '')
    .split(/\r\n|\r|\n/);
  return texts.slice(0, -1).map((text) => {
    const [, name = '', value = ''] = /^([^:]*):? ?(.*)$/s.exec(text) ?? [];
    return { text, name, value };
  });
}

/** The events that a browser would have dispatched. It reads the whole stream each time, and keeps no state. */
export function eventsOf(stream: Buffer): StreamEvent[] {
  const events: StreamEvent[] = [];
  let [type, id, data] = ['', '', [] as string[]];
  for (const { text, name, value } of linesOf(stream)) {
    if (name === 'event') type = value;
    if (name === 'data') data.push(value);
    if (name === 'id' && !value.includes('\0')) id = value;
    if (text !== '') continue;
    if (data.length > 0) events.push({ type: type || 'message', data: data.join('\n'), id });
    [type, data] = ['', []];
  }
  return events;
}
