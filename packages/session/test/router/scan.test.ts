import { text } from '@quayside/http-core';
import { router } from '@quayside/session';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bareRequest } from '../support/bare-request.ts';

const METHODS = ['GET', 'POST', 'PUT'];

const { table } = fc.letrec((tie) => ({
  table: fc.record({ strict: fc.boolean(), entries: fc.array(tie('entry'), { maxLength: 10 }) }),
  entry: fc.record({
    kind: fc.constantFrom('route', 'route', 'route', 'use', 'mount'),
    segments: fc.array(fc.constantFrom('a', 'a', 'é @', ':', ':'), { maxLength: 2 }),
    ending: fc.constantFrom('', '', '/', '/*'),
    method: fc.constantFrom(undefined, ...METHODS),
    host: fc.constantFrom(undefined, undefined, undefined, 'b'),
    declines: fc.boolean(),
    waits: fc.boolean(),
    inner: fc.option(tie('table'), { maxDepth: 2, freq: 2 }),
  }),
}));
const requests = fc.record({
  method: fc.constantFrom(...METHODS, 'HEAD', 'OPTIONS'),
  host: fc.constantFrom('a', 'b'),
  segments: fc.array(fc.constantFrom('a', 'a', '%C3%A9%20@', '%C3%A9%20%40', 'z', ''), {
    minLength: 1,
    maxLength: 4,
  }),
});

const named = (segments) => segments.map((segment, index) => (segment === ':' ? `:p${index}` : segment));

function build({ strict, entries }, trail, parent = '') {
  const app = router({ trailingSlash: strict ? 'strict' : 'ignore' });
  entries.forEach(({ kind, segments, ending, method, host, declines, waits, inner }, index) => {
    const id = `${parent}.${index}`;
    const path = ['', ...named(segments)].join('/') + ending || '/';
    const step = (request, next) => {
      trail.push([id, request.path, request.params]);
      if (next) return next(request);
      return declines ? undefined : text(id);
    };
    const callee = waits ? (...args) => Promise.resolve().then(() => step(...args)) : step;
    app[kind]({ method, host, path }, kind === 'mount' && inner ? build(inner, trail, id) : callee);
  });
  return app;
}

/** The obvious way: compare one entry with the segments of the path. */
function match({ kind, segments, ending }, strict, spelt) {
  const given = spelt.map(decodeURIComponent);
  const wanted = named(segments);
  const whole = kind === 'route' && ending !== '/*';
  if (whole && strict && (ending === '/' || wanted.length === 0)) wanted.push('');
  if (whole && !strict && given.at(-1) === '') given.pop();
  if (whole ? given.length !== wanted.length : given.length < wanted.length) return undefined;
  const params = {};
  for (const [index, segment] of wanted.entries()) {
    if (segment.startsWith(':') && given[index] !== '') params[segment.slice(1)] = given[index];
    else if (segment !== given[index]) return undefined;
  }
  if (kind !== 'route' || whole) return params;
  if (strict && given.length === wanted.length) return undefined;
  return { ...params, '*': given.slice(wanted.length).join('/') };
}

/** Gives the id that answers, or the methods of an automatic reply. */
function scan({ strict, entries }, request, trail, parent = '', outer = {}) {
  const allowed = [];
  let declined = false;
  for (const [index, entry] of entries.entries()) {
    const id = `${parent}.${index}`;
    const own = match(entry, strict, request.segments);
    if (!own || (entry.host && entry.host !== request.host)) continue;
    const { kind, method } = entry;
    if (method && method !== request.method && !(method === 'GET' && request.method === 'HEAD')) {
      if (kind === 'route') allowed.push(method);
      continue;
    }
    const params = { ...outer, ...own };
    const rest = request.segments.slice(kind === 'mount' ? entry.segments.length : 0);
    if (kind === 'mount' && entry.inner) {
      const found = scan(
        entry.inner,
        { ...request, segments: rest.length > 0 ? rest : [''] },
        trail,
        id,
        params,
      );
      if (typeof found === 'string') return found;
      allowed.push(...found);
      continue;
    }
    trail.push([id, `/${rest.join('/')}`, params]);
    if (kind !== 'use' && !entry.declines) return id;
    declined ||= kind === 'route' && method !== undefined;
  }
  return declined ? [] : METHODS.filter((method) => allowed.includes(method));
}

test('the router agrees with an ordered scan of its entries', async () => {
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(table, fc.array(requests, { minLength: 10, maxLength: 10 }), async (routes, batch) => {
      const trail = [];
      const app = build(routes, trail);
      for (const request of batch) {
        const answer = await app(bareRequest(request.method, `/${request.segments.join('/')}`, request));
        const allow = answer?.headers.get('allow')?.split(', ') ?? [];
        const got = answer?.status === 200 ? answer.body : METHODS.filter((method) => allow.includes(method));
        const expectedTrail = [];
        expect(got).toEqual(scan(routes, request, expectedTrail));
        expect(trail.splice(0)).toEqual(expectedTrail);
        outcomes.add(answer?.status);
      }
    }),
    { numRuns: 500 },
  );
  expect(outcomes).toEqual(new Set([200, 204, 405, undefined]));
});
