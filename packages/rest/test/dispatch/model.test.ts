import fc from 'fast-check';
import { expect, test } from 'vitest';
import { resource, rest } from '../../src/index.ts';
import { clientFor } from '../support/client.ts';

// Few names, so that children, actions and ids often collide.
const name = fc.constantFrom('a', 'b', 'ü ?', '__proto__');
const method = fc.constantFrom('GET', 'PUT', 'DELETE');
const methods = (minLength) => fc.uniqueArray(method, { minLength });
const named = (value) => fc.uniqueArray(fc.tuple(name, value), { selector: ([key]) => key, maxLength: 2 });

const tree = (depth) =>
  fc.record({
    methods: methods(0),
    actions: named(methods(1)),
    children: depth === 0 ? fc.constant([]) : named(tree(depth - 1)),
    forbidden: fc.nat(12).map((number) => number === 12),
    below: fc.oneof(
      fc.constantFrom(undefined, 'rest'),
      depth === 0
        ? fc.constant(undefined)
        : fc.record({ missing: name, slow: fc.boolean(), tree: tree(depth - 1) }),
    ),
  });

const request = fc.record({
  method: fc.oneof(method, fc.constant('OPTIONS')),
  path: fc.array(name, { maxLength: 4 }),
  action: fc.option(name, { freq: 2, nil: undefined }),
});

function build(spec, id) {
  const built = resource();
  const handler =
    (label) =>
    ({ ancestors, item, segments, body }) => ({
      by: `${id} ${label}`,
      loaded: item === undefined ? [] : [...ancestors, item],
      segments,
      body,
    });
  if (spec.forbidden) built.guard(() => Response.json({}, { status: 403 }));
  for (const verb of spec.methods) built[verb.toLowerCase()](handler(verb));
  for (const [key, verbs] of spec.actions)
    for (const verb of verbs) built.action(verb, key, handler(`${verb} ${key}`));
  for (const [key, child] of spec.children) built.child(key, build(child, `${id}/${key}`));
  if (spec.below === 'rest') built.catchAll();
  else if (spec.below) {
    const find = (key) => (key === spec.below.missing ? undefined : key);
    built.each('id', spec.below.slow ? async (key) => find(key) : find, build(spec.below.tree, `${id}/*`));
  }
  return built;
}

/** The rules of dispatch, written the obvious way. */
function model(spec, id, asked, path, loaded) {
  if (spec.forbidden) return { status: 403 };
  const [children, actions] = [new Map(spec.children), new Map(spec.actions)];
  const names = { children: [...children.keys()], actions: [...actions.keys()] };
  const missing = { status: 404, value: names };
  const call = (verbs, suffix, segments) => {
    if (!verbs.includes(asked.method)) return { status: asked.method === 'OPTIONS' ? 204 : 405 };
    const value = { by: `${id} ${asked.method}${suffix}`, loaded, segments };
    return { status: 200, value: asked.method === 'PUT' ? { ...value, body: { sent: true } } : value };
  };
  const [head, ...tail] = path;
  if (children.has(head)) return model(children.get(head), `${id}/${head}`, asked, tail, loaded);
  if (actions.has(head)) {
    if (tail.length > 0 && spec.below !== 'rest') return missing;
    return (asked.action ?? head) === head ? call(actions.get(head), ` ${head}`, tail) : { status: 400 };
  }
  if (head !== undefined && spec.below !== 'rest') {
    if (!spec.below || head === spec.below.missing) return missing;
    return model(spec.below.tree, `${id}/*`, asked, tail, [...loaded, head]);
  }
  if (asked.action)
    return actions.has(asked.action) ? call(actions.get(asked.action), ` ${asked.action}`, path) : missing;
  const isRoot = asked.path.length === 0;
  if (isRoot && asked.method === 'GET' && !spec.methods.includes('GET')) return { status: 200, value: names };
  return isRoot || spec.methods.length > 0 ? call(spec.methods, '', path) : missing;
}

test('dispatch agrees with a naive model on generated trees', async () => {
  const statuses = new Set();
  await fc.assert(
    fc.asyncProperty(tree(3), fc.array(request, { minLength: 20, maxLength: 20 }), async (spec, requests) => {
      const ask = clientFor(rest(build(spec, '')));
      for (const asked of requests) {
        const query = asked.action ? `?action=${encodeURIComponent(asked.action)}` : '';
        const line = `${asked.method} /${asked.path.map(encodeURIComponent).join('/')}${query}`;
        const answer = await ask(line, asked.method === 'PUT' ? { json: { sent: true } } : {});
        expect(answer).toMatchObject(model(spec, '', asked, asked.path, []));
        statuses.add(answer.status);
      }
    }),
  );
  expect(statuses).toEqual(new Set([200, 204, 400, 403, 404, 405]));
});
