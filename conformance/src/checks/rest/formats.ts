import { must, should, type Check, type Section } from '../../engine/check.ts';
import { ensure, expectStatus, hasStatus, skip } from '../../engine/verdict.ts';
import { expectValue, typeOf } from './content.ts';
import { ORDER, echo, order, unlessUnsupported } from './fixtures.ts';

const YAML = 'application/yaml';
const XML = 'application/xml';
const FORM = 'application/x-www-form-urlencoded';
const FORM_SPEC = 'WHATWG URL §5.1';

const AWKWARD = {
  markup: '</markup><a b="c">&amp;]]>',
  pair: 'a: b # c',
  alias: '*a',
  word: 'null',
  code: '007',
};

const PARTS = Object.entries(ORDER).map(
  ([name, value]) => `--cut\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${String(value)}\r\n`,
);

// Each stands for 10⁶ short strings: far more than honest use needs, and harmless where it is expanded.
const LEVELS = [1, 2, 3, 4, 5, 6];
const ALIASES = `a0: &a0 x\n${LEVELS.map((at) => `a${at}: &a${at} [${`*a${at - 1}, `.repeat(10)}]\n`).join('')}`;
const ENTITIES = LEVELS.map((at) => `<!ENTITY e${at} "${`&e${at - 1};`.repeat(10)}">`).join('');
const EXPANDED_SIZE = 10 ** LEVELS.length;

/** The order in another format has to be the same order: `007` a string, 5 a number, one tag a list. */
function readsOrder(type: string, body: string): Check['run'] {
  return async (probe) => {
    const reply = await order(probe, body, { type });
    expectValue(unlessUnsupported(reply, type.replace(/;.*/, '')), ORDER);
  };
}

/** Has the server write awkward strings in a format, and then read what it wrote. */
function keepsText(type: string): Check['run'] {
  return async (probe) => {
    const written = await echo(probe, JSON.stringify(AWKWARD), { accept: type });
    if (typeOf(written) !== type) skip(`the server does not write ${type}`);
    expectValue(unlessUnsupported(await echo(probe, written.body, { type }), type), AWKWARD);
  };
}

function doesNotExpand(type: string, body: string, harmless: string): Check['run'] {
  return async (probe) => {
    const reply = unlessUnsupported(await echo(probe, body, { type }), type);
    if (hasStatus(reply, '4xx')) {
      if (!hasStatus(await echo(probe, harmless, { type }), '2xx'))
        skip(`the server refuses plain ${type} too`);
      return;
    }
    expectStatus(reply, '2xx');
    ensure(reply.body.length < EXPANDED_SIZE, 'a refusal, or no expansion', `${reply.body.length} bytes`);
  };
}

export const formats: Section = {
  name: 'rest-formats',
  title: 'REST: YAML, XML and forms',
  checks: [
    must(
      'rest-formats.yaml',
      'RFC 9512 §2.1',
      'Reads YAML with CRLF line ends',
      readsOrder(YAML, 'sku: "007"\r\nquantity: 5\r\ntags:\r\n  - rope\r\n'),
    ),
    must('rest-formats.yaml-text', 'YAML 1.2.2 §7.3.3', 'Keeps text as text in YAML', keepsText(YAML)),
    should(
      'rest-formats.yaml-aliases',
      'RFC 9512 §4.2',
      'Bounds YAML aliases',
      doesNotExpand(YAML, ALIASES, 'a: x\n'),
    ),
    should(
      'rest-formats.xml',
      'RFC 7303 §4.1',
      'Reads XML by the schema',
      readsOrder(XML, '<order><sku>007</sku><quantity>5</quantity><tags>rope</tags></order>'),
    ),
    must('rest-formats.xml-text', 'XML 1.0 §2.4', 'Keeps text as text in XML', keepsText(XML)),
    should(
      'rest-formats.xml-entities',
      'RFC 7303 §10',
      'Bounds XML entities',
      doesNotExpand(XML, `<!DOCTYPE a [<!ENTITY e0 "x">${ENTITIES}]><a><b>&e6;</b></a>`, '<a><b>x</b></a>'),
    ),
    should(
      'rest-formats.form',
      FORM_SPEC,
      'Reads a form by the schema',
      readsOrder(FORM, 'sku=007&quantity=5&tags=rope'),
    ),
    must('rest-formats.form-escapes', FORM_SPEC, 'Decodes the escapes of a form once', async (probe) => {
      const reply = await echo(probe, 'port=Troms%C3%B8+%2B+%26%2541', { type: FORM });
      expectValue(unlessUnsupported(reply, FORM), { port: 'Tromsø + &%41' });
    }),
    should(
      'rest-formats.multipart',
      'RFC 7578 §4',
      'Reads a multipart form by the schema',
      readsOrder('multipart/form-data; boundary=cut', `${PARTS.join('')}--cut--\r\n`),
    ),
  ],
};
