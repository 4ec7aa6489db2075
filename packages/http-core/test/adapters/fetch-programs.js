// Random programs that use a Request or a Response, and the record of all that they could observe.
import { inspect } from 'node:util';
import fc from 'fast-check';

const name = fc.constantFrom(
  'a',
  'A',
  'Content-Type',
  'set-cookie',
  'cookie',
  'te',
  'no name',
  '',
  '__proto__',
);
const value = fc.constantFrom('1', 'two, 2', '', ' padded\t', 'é', '€', 'a\nb', 7, undefined);
const bytes = (buffer) => [...new Uint8Array(buffer)];
const summary = async (message) => [
  [message.url, message.method, message.status, message.statusText, [...message.headers]],
  await message.text(),
];
const classOf = (message) => (message instanceof Request ? Request : Response);

/** Each step gets the message, a field name, a field value, and what earlier steps have kept. */
const COMMON = {
  properties(message) {
    const seen = {};
    for (const key in message)
      if (key !== 'body')
        seen[key] = typeof message[key] === 'object' || String(message[key]?.name ?? message[key]);
    return [Object.keys(message), Object.entries(seen).sort(([a], [b]) => a.localeCompare(b))];
  },
  common: (message) => [
    message.url,
    message.method,
    message.status,
    message.statusText,
    message.ok,
    message.type,
  ],
  kind: (message) => [
    [message instanceof Request, message instanceof Response, message.constructor === classOf(message)],
    [Object.prototype.toString.call(message), JSON.stringify(message), message.constructor.name],
    [message.headers instanceof Headers, message.headers.constructor === Headers],
  ],
  inspect: (message) => inspect(message).split(' ', 1),
  assign: (message) => Reflect.set(message, 'url', 'x'),
  identity: (message, _name, _value, kept) => [
    (kept.headers ??= message.headers) === message.headers,
    (kept.signal ??= message.signal) === message.signal,
  ],
  get: (message, field) => [message.headers.get(field), message.headers.has(field)],
  getNothing: (message) => message.headers.get(),
  set: (message, field, text, kept) => (kept.headers ??= message.headers).set(field, text),
  append: (message, field, text) => message.headers.append(field, text),
  delete: (message, field) => message.headers.delete(field),
  list: ({ headers }) => [
    [...headers],
    [...headers.keys()],
    headers.getSetCookie(),
    [...new Headers(headers)],
  ],
  forEach({ headers }) {
    const calls = [];
    headers.forEach((text, field, parent) => calls.push([field, text, parent === headers]));
    return calls;
  },
  borrowedGet: (message, field) => Headers.prototype.get.call(message.headers, field),
  borrowedText: (message) => classOf(message).prototype.text.call(message),
  bodyUsed: (message) => message.bodyUsed,
  locked: (message) => message.body?.locked,
  lock: (message) => void message.body?.getReader(),
  cancel: (message) => message.body?.cancel(),
  stream: async (message) => bytes(await new Response(message.body).arrayBuffer()),
  text: (message) => message.text(),
  json: (message) => message.json(),
  arrayBuffer: async (message) => bytes(await message.arrayBuffer()),
  blob: async (message) => (await message.blob()).type,
  formData: async (message) => [...(await message.formData())],
  clone: (message) => summary(message.clone()),
};

export const REQUEST_STEPS = {
  ...COMMON,
  copy: (request) => summary(new Request(request)),
  change: (request) => summary(new Request(request, { method: 'PUT' })),
  asInit: (request) => summary(new Request('http://other.test/', request)),
  subclass: (request) => summary(new (class extends Request {})(request)),
};

export const RESPONSE_STEPS = {
  ...COMMON,
  wrap: (response) => summary(new Response(response.body, response)),
  asInit: (response) => summary(new Response('other', response)),
};

export const programs = (steps) =>
  fc.array(fc.tuple(fc.constantFrom(...Object.keys(steps)), name, value), { maxLength: 8, size: 'max' });

export const requests = fc.record({
  method: fc.constantFrom('GET', 'POST', 'POST', 'DELETE', 'post'),
  host: fc.constantFrom('shop.test', 'SHOP.test:80', '[::1]:8080'),
  search: fc.constantFrom('', '?a=1', "?q='é'"),
  headers: fc.array(
    fc.tuple(
      fc.constantFrom('a', 'A', 'Content-Type', 'Cookie', 'Set-Cookie'),
      fc.constantFrom('1', '', 'é', 'application/x-www-form-urlencoded'),
    ),
    { maxLength: 4 },
  ),
  body: fc.constantFrom(undefined, '{"a":"é"}', '\ufeff[1]', 'a=1&b=2'),
});

const lines = fc.array(fc.tuple(name, value), { maxLength: 2 });
const plainLines = fc.array(
  fc.tuple(fc.constantFrom('a', 'A', 'Content-Type', 'Set-Cookie'), fc.constantFrom('1', 'é')),
  { maxLength: 3 },
);
const mostly = (usual, rare) => fc.oneof({ arbitrary: usual, weight: 4 }, rare);

export const responses = fc.record({
  maker: mostly(fc.constantFrom('new', 'json'), fc.constant('subclass')),
  body: mostly(
    fc.constantFrom('', '{"a":"é"}', '\ud800', null, undefined),
    fc.constantFrom(7, 1n, [1], Uint8Array.of(1)),
  ),
  status: mostly(
    fc.constantFrom(undefined, 200, 299, 300, 204, 599),
    fc.constantFrom(199, 600, 200.5, '201', null),
  ),
  statusText: mostly(fc.constant(undefined), fc.constantFrom('', 'Fine', '\n')),
  lines: mostly(plainLines, lines),
  form: mostly(fc.constantFrom('record', 'Headers'), fc.constantFrom('pairs', 'no init', 'null', 'number')),
});

export function makeResponse({ maker, body, status, statusText, lines: given, form }) {
  const headers =
    form === 'record' ? Object.fromEntries(given) : form === 'Headers' ? new Headers(given) : given;
  const odd = { 'no init': undefined, null: null, number: 404 };
  const init = form in odd ? odd[form] : { status, statusText, headers };
  if (maker === 'json') return Response.json(body, init);
  return maker === 'new' ? new Response(body, init) : new (class extends Response {})(body, init);
}

export async function attempt(action) {
  try {
    return { value: await action() };
  } catch (error) {
    return { error: `${error.name}: ${error.message}` };
  }
}

export async function observe(message, steps, program) {
  const kept = {};
  const record = [];
  for (const [step, field, text] of [...program, ['bodyUsed'], ['list'], ['clone']])
    record.push([step, await attempt(() => steps[step](message, field, text, kept))]);
  return record;
}
