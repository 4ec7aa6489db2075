import { PARSER_LIMITS, RequestParser } from '@quayside/http-core/wire';

/** Feeds Latin-1 text to a parser, cut at these offsets, and gives the messages and the fault if any. */
export function parse(
  text,
  { cuts = [], limits = {}, Parser = RequestParser, methods = [], finish = false } = {},
) {
  const messages = [];
  const parser = new Parser(
    {
      head: ({ fields, ...head }) => messages.push({ ...head, fields: fields.raw, body: '' }),
      data: (chunk) => (messages.at(-1).body += Buffer.from(chunk).toString('latin1')),
      end: (trailers) => (messages.at(-1).trailers = trailers.raw),
    },
    { ...PARSER_LIMITS, ...limits },
  );
  for (const method of methods) parser.requested(method);
  const edges = [0, ...cuts.map((cut) => cut % (text.length + 1)).toSorted((a, b) => a - b), text.length];
  try {
    for (let index = 1; index < edges.length; index++) {
      const piece = Buffer.from(text.slice(edges[index - 1], edges[index]), 'latin1');
      for (let at = 0; at < piece.length;) at = parser.write(piece, at);
      piece.fill(0); // the parser may keep no reference to its input
    }
    if (finish) parser.finish();
    return { messages };
  } catch (error) {
    if (!error.status) throw error;
    return { messages, fault: `${error.status} ${error.code}` };
  } finally {
    parser.destroy();
  }
}

export const everyByte = (text) => Array.from({ length: text.length }, (_, index) => index);
