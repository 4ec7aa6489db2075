// The request parser of the model server: strict, unless a fault bends what it reads.
const TOKEN = "[!#$%&'*+.^_`|~\\w-]+";
const REQUEST_LINE = new RegExp(`^(${TOKEN}) ([!-~]+) HTTP/(\\d)\\.(\\d)$`);
const FIELD_LINE = new RegExp(`^(${TOKEN}):([\\t -~\\x80-\\xff]*)$`);
const AUTHORITY = /^([\w.-]+|\[[\da-f:]+\])(:\d*)?$/i;
const ORIGIN_FORM = /^\/([\w.~!$&'()*+,;=:@/?-]|%[\da-f]{2})*$/i;

export class Refusal extends Error {
  constructor(status) {
    super(`refused with ${status}`);
    this.status = status;
  }
}

function demand(condition, status = 400) {
  if (!condition) throw new Refusal(status);
}

export async function readHead(wire, fault) {
  let head = '';
  while (!/\n\r?\n$/.test(head)) {
    if (fault.servesPartialHead && (await wire.next()) !== 'data') return `${head}\r\n`;
    head += await wire.line('a head');
  }
  demand(!fault.refuses?.test(head), fault.status);
  return (fault.reads ? head.replace(...fault.reads) : head).replace(/^\r\n/, '');
}

export function parseHead(head) {
  const [first, ...lines] = head.slice(0, -4).split('\r\n');
  demand(first.length < 16_000, 414);
  demand(head.length < 32_000, 431);
  const [, method, target, major, minor] = REQUEST_LINE.exec(first) ?? [];
  demand(method);
  demand(major === '1', 505);
  const isOld = minor === '0';

  const pairs = lines.map((line) => FIELD_LINE.exec(line) ?? demand(false));
  const all = (name) => pairs.filter((pair) => pair[1].toLowerCase() === name).map((pair) => pair[2].trim());
  const list = (name) =>
    all(name)
      .join()
      .toLowerCase()
      .split(',')
      .map((item) => item.trim())
      .filter(Boolean);
  const hosts = all('host');
  demand(hosts.length === 1 ? AUTHORITY.test(hosts[0]) : hosts.length === 0 && isOld);

  const codings = list('transfer-encoding');
  const lengths = all('content-length');
  if (codings.length > 0) {
    demand(!isOld && lengths.length === 0 && codings.at(-1) === 'chunked');
    demand(codings.length === 1, 501);
  }
  demand(lengths.length <= 1 && lengths.every((length) => /^\d{1,9}$/.test(length)));
  const length = codings.length > 0 ? 'chunked' : Number(lengths[0] ?? 0);
  return { method, path: parseTarget(method, target), isOld, length, all, list };
}

function parseTarget(method, target) {
  if (method === 'OPTIONS' && target === '*') return '/';
  const [, authority, rest] = /^http:\/\/([^/?]*)(.*)$/i.exec(target) ?? [];
  demand(authority === undefined || AUTHORITY.test(authority));
  const path = authority === undefined ? target : rest || '/';
  demand(ORIGIN_FORM.test(path));
  return path.split('?')[0];
}

export async function readBody(wire, { length }, fault) {
  const take = async (size) => (await wire.take(size, 'a body')).toString('latin1');
  const line = async () => {
    const text = await wire.line('a chunk line');
    demand(!fault.refusesChunkLine?.test(text));
    return fault.readsChunkLine ? text.replace(...fault.readsChunkLine) : text;
  };
  if (length !== 'chunked') return { content: await take(length), trailers: [] };

  let content = '';
  for (;;) {
    const [, digits] = /^([\da-f]{1,8})([ \t]*;[\t -~]+)?\r\n$/i.exec(await line()) ?? [];
    demand(digits);
    const size = Number.parseInt(digits, 16);
    if (size === 0) break;
    if (fault.splitsChunkLinesAtCrlfOnly && content === '') await wire.line('the rest of the size line');
    content += await take(size);
    demand((await take(2)) === '\r\n' || fault.skipsChunkEnd);
  }
  const trailers = [];
  for (let text; (text = await line()) !== '\r\n';) {
    trailers.push((FIELD_LINE.exec(text.slice(0, -2)) ?? demand(false))[2].trim());
  }
  return { content, trailers };
}
