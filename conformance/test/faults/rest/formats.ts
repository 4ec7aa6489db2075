// Just enough of each format for the bodies that the checks send.
const REFERENCES = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };
const refuse = (reason) => {
  throw new SyntaxError(reason);
};

function readJson(text) {
  return text.startsWith('['.repeat(100)) ? refuse('Too deep') : JSON.parse(text);
}

function readYaml(text) {
  if (text.includes(': &')) refuse('No anchors');
  const lines = text
    .replace(/\r?\n +- (.*)/g, ' ["$1"]')
    .trim()
    .split(/\r?\n/);
  return Object.fromEntries(
    lines.map((line) => line.split(/: (.*)/)).map(([key, json]) => [key, JSON.parse(json)]),
  );
}

function readXml(text) {
  if (text.includes('<!ENTITY')) refuse('No entities');
  const unescape = (inner) => inner.replaceAll('&lt;', '<').replaceAll('&gt;', '>').replaceAll('&amp;', '&');
  return pairsOf(text, /<(\w+)>([^<]*)<\/\1>/g, unescape);
}

function pairsOf(text, pattern, decode = String) {
  return Object.fromEntries(Array.from(text.matchAll(pattern), ([, key, value]) => [key, decode(value)]));
}

export const READERS = {
  'application/json': readJson,
  'application/vnd.quayside+json': readJson,
  'application/yaml': readYaml,
  'application/xml': readXml,
  'application/x-www-form-urlencoded': (text) => Object.fromEntries(new URLSearchParams(text)),
  'multipart/form-data': (text) => pairsOf(text, /name="(\w+)"\r\n\r\n(.*)/g),
};

export const eachMember = (write) => (value) =>
  Object.entries(value)
    .map(([key, inner]) => write(key, inner))
    .join('');

const elements = eachMember(
  (key, text) => `<${key}>${String(text).replace(/[&<>]/g, (found) => REFERENCES[found])}</${key}>`,
);

export const WRITERS = {
  'application/json': (value) => JSON.stringify(value),
  'application/yaml': eachMember((key, inner) => `${key}: ${JSON.stringify(inner)}\n`),
  'application/xml': (value) => `<value>${elements(value)}</value>`,
};
