// HTTP/1.1 with no I/O: bytes in and events out, replies in and bytes out.
export type { Octets } from './model/octets.ts';
export { PARSER_LIMITS, PARSER_RULES, type ParserLimits } from './wire/limits.ts';
export { parserMemorySize } from './wire/llhttp.ts';
export type { Framing, MessageListener } from './wire/message-parser.ts';
export { type RequestHead, RequestParser } from './wire/request-parser.ts';
export { type ResponseHead, ResponseParser } from './wire/response-parser.ts';
export { type OctetWriter, ReplySerializer } from './wire/serializer.ts';
