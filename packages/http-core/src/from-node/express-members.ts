// Much middleware says that it is for Connect, and yet calls these. One that needs more runs inside an Express app.
import type { IncomingMessage, OutgoingHttpHeader, ServerResponse } from 'node:http';
import { redirect } from '../model/reply.ts';
import { reasonPhrase } from '../model/status.ts';

/** Stands for an app with no settings. In particular it trusts no proxy, since `trustProxies()` has seen to that. */
const APP = Object.freeze({ get: (): undefined => undefined });

function getField(this: IncomingMessage, name: string): string | string[] | undefined {
  const known = name.toLowerCase();
  return this.headers[known === 'referrer' ? 'referer' : known];
}

const requestMembers = <Members>(members: Members & ThisType<IncomingMessage & Members>): object =>
  members as object;

export const EXPRESS_REQUEST = requestMembers({
  app: APP,
  get: getField,
  header: getField,
  get ip(): string | undefined {
    return this.socket.remoteAddress;
  },
  get secure(): boolean {
    return (this.socket as { encrypted?: boolean }).encrypted === true;
  },
  get protocol(): string {
    return this.secure ? 'https' : 'http';
  },
  get hostname(): string | undefined {
    return this.headers.host?.replace(/:\d*$/, '');
  },
  get path(): string | undefined {
    return this.url?.split('?', 1)[0];
  },
  get query(): object {
    const search = /\?(.*)/s.exec(this.url ?? '')?.[1] ?? '';
    return process.getBuiltinModule('node:querystring').parse(search);
  },
});

function setFields(
  this: ServerResponse,
  name: string | Record<string, OutgoingHttpHeader>,
  value: OutgoingHttpHeader = '',
): ServerResponse {
  const fields = typeof name === 'string' ? { [name]: value } : name;
  for (const [each, content] of Object.entries(fields)) this.setHeader(each, content);
  return this;
}

function sendAs(res: ServerResponse, type: string, content: string | Uint8Array): ServerResponse {
  if (!res.hasHeader('content-type')) res.setHeader('Content-Type', type);
  return res.setHeader('Content-Length', Buffer.byteLength(content)).end(content);
}

function sendJson(this: ServerResponse, value: unknown): ServerResponse {
  return sendAs(this, 'application/json; charset=utf-8', JSON.stringify(value) ?? '');
}

export const EXPRESS_RESPONSE: object = {
  set: setFields,
  header: setFields,
  json: sendJson,
  get locals(): object {
    return ((this as { locals: object }).locals = Object.create(null) as object);
  },
  get(this: ServerResponse, name: string): OutgoingHttpHeader | undefined {
    return this.getHeader(name);
  },
  append(this: ServerResponse, name: string, value: string | string[]): ServerResponse {
    return this.appendHeader(name, value);
  },
  status(this: ServerResponse, status: number): ServerResponse {
    this.statusCode = status;
    return this;
  },
  send(this: ServerResponse, body: unknown): ServerResponse {
    if (body === undefined || body === null) return this.end();
    if (typeof body === 'string') return sendAs(this, 'text/html; charset=utf-8', body);
    if (body instanceof Uint8Array) return sendAs(this, 'application/octet-stream', body);
    return sendJson.call(this, body);
  },
  sendStatus(this: ServerResponse, status: number): ServerResponse {
    this.statusCode = status;
    return sendAs(this, 'text/plain; charset=utf-8', reasonPhrase(status));
  },
  redirect(this: ServerResponse, first: number | string, second = ''): void {
    const answer = typeof first === 'number' ? redirect(second, first) : redirect(first);
    this.statusCode = answer.status;
    this.setHeader('Location', answer.headers.get('location') ?? '')
      .setHeader('Content-Length', 0)
      .end();
  },
};
