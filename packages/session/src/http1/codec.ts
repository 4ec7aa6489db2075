import {
  type MessageListener,
  type OctetWriter,
  type ParserLimits,
  type RequestHead,
  ReplySerializer,
  RequestParser,
} from '@quayside/http-core/wire';

export type Parser = Pick<RequestParser, 'write' | 'finish' | 'destroy' | 'atBoundary'> &
  Partial<Pick<RequestParser, 'pendingMethod'>>;
export type Serializer = Pick<
  ReplySerializer,
  'continue' | 'head' | 'chunk' | 'sentDirectly' | 'end' | 'keepAlive' | 'untilClose'
>;

/** A wire format for requests and replies. HTTP/1.1 and SCGI differ in this alone, and share `Http1Connection`. */
export interface Codec {
  parser(listener: MessageListener<RequestHead>, limits: ParserLimits): Parser;
  serializer(out: OctetWriter): Serializer;
}

export const HTTP1: Codec = {
  parser: (listener, limits) => new RequestParser(listener, limits),
  serializer: (out) => new ReplySerializer(out),
};
