import fc from 'fast-check';
import type { Section } from '../../engine/check.ts';
import { forAll } from '../../engine/property.ts';
import { expectBytes } from '../../engine/verdict.ts';
import {
  FLAG,
  PREFACE,
  bytes,
  data,
  frame,
  headers,
  padded,
  ping,
  priority,
  settings,
  windowUpdate,
  type Frame,
} from '../../wire/http2/frames.ts';
import { indexed, literal, sizeUpdate } from '../../wire/http2/hpack-encoder.ts';
import { HpackTable, type Field } from '../../wire/http2/hpack-table.ts';
import { cutAt, cuts } from '../http/generators.ts';
import { expectServed, expectUploaded, fixture, controlledUploadUrl } from './controls.ts';
import { openWithTable } from './hpack.ts';
import { check, requireWindow } from './kinds.ts';
import { UNKNOWN_TYPE, continued, get, post, requestFields } from './requests.ts';
import { open, replyOn } from './session.ts';

const PLAIN = { noNullPrototype: true };

// The prefix keeps a generated field from being one that means something.
const name = fc.stringMatching(/^[a-z0-9-]{1,12}$/).map((suffix) => `x-probe-${suffix}`);
const value = fc.stringMatching(/^[!-~]([ -~]{0,40}[!-~])?$/);
const extraFields = fc.array(fc.tuple(name, value), { maxLength: 3 });
const padding = fc.option(fc.nat(255), { nil: undefined });

/** How to write a field: `recall` uses an entry of the tables wherever one fits. */
const style = fc.record(
  {
    indexing: fc.constantFrom('without', 'incremental', 'incremental', 'never'),
    huffman: fc.boolean(),
    recall: fc.constantFrom(false, true, true, true),
  },
  PLAIN,
);
type Style = typeof style extends fc.Arbitrary<infer Value> ? Value : never;

const coding = {
  styles: fc.array(style, { minLength: 1, maxLength: 5 }),
  tableSize: fc.oneof(fc.constant(undefined), fc.nat(600)),
};

/** Encodes as a client with this table would, taking the styles in turn. */
function encode(table: HpackTable, fields: Field[], styles: Style[], tableSize: number | undefined): Buffer {
  if (tableSize !== undefined) table.resize(tableSize);
  const encoded = fields.map((field, position) => {
    const { recall, ...written } = styles[position % styles.length] ?? {};
    const index = recall ? table.find((entry) => entry[0] === field[0] && entry[1] === field[1]) : 0;
    if (index > 0) return indexed(index);
    const nameIndex = recall ? table.find((entry) => entry[0] === field[0]) : 0;
    if ('indexing' in written && written.indexing === 'incremental') table.add(field);
    return literal(field, { ...written, nameIndex });
  });
  return bytes(tableSize === undefined ? '' : sizeUpdate(tableSize), ...encoded);
}

const HARMLESS: Record<string, Frame> = {
  PING: ping(),
  SETTINGS: settings(),
  PRIORITY: priority(1),
  WINDOW_UPDATE: windowUpdate(0, 1),
  UNKNOWN: frame(UNKNOWN_TYPE, 0, 0, 'discard'),
};

export const property: Section = {
  name: 'h2-property',
  title: 'HTTP/2: generated requests',
  checks: [
    check(
      'h2-property.split-block',
      '§4.3',
      'Serves a field block wherever it is split into frames',
      (probe) =>
        forAll(
          probe,
          fc.record({ fields: extraFields, splits: fc.array(fc.nat(400), { maxLength: 4 }), padding }, PLAIN),
          async (input, attempt) => {
            const whole = get(probe.url, 1, ...input.fields);
            const offsets = new Set(input.splits.map((split) => 1 + (split % whole.payload.length)));
            const [first, ...rest] = continued(whole, ...[...offsets].sort((a, b) => a - b));
            const client = await open(attempt);
            client.send(input.padding === undefined ? first : padded(first, input.padding), ...rest);
            await expectServed(attempt, client, 1);
          },
        ),
    ),
    check('h2-property.cut', '§4.1', 'Serves a connection wherever its bytes are cut', (probe) =>
      forAll(probe, fc.record({ fields: extraFields, cuts }, PLAIN), async (input, attempt) => {
        const client = await attempt.connectHttp2();
        await client.sendCut([PREFACE, settings(), get(probe.url, 1, ...input.fields)], (whole) =>
          cutAt(whole, input.cuts),
        );
        await expectServed(attempt, client, 1);
      }),
    ),
    check(
      'h2-property.hpack',
      'RFC 7541 §3.2',
      'Serves requests in any mix of representations and table sizes',
      (probe) =>
        forAll(
          probe,
          fc.array(fc.record({ fields: extraFields, ...coding }, PLAIN), { minLength: 1, maxLength: 5 }),
          async (requests, attempt) => {
            const [client, table] = [await openWithTable(attempt), new HpackTable()];
            for (const [index, { fields, styles, tableSize }] of requests.entries()) {
              client.send(
                headers(
                  2 * index + 1,
                  encode(table, [...requestFields(probe.url), ...fields], styles, tableSize),
                ),
              );
              await expectServed(attempt, client, 2 * index + 1);
            }
          },
        ),
    ),
    check(
      'h2-property.content',
      '§6.1',
      'Takes content in any DATA frames, with any padding and other frames between',
      async (probe) => {
        const url = await controlledUploadUrl(probe);
        const piece = fc.record(
          {
            content: fc.uint8Array({ minLength: 1, maxLength: 200 }),
            padding,
            before: fc.subarray(Object.keys(HARMLESS), { maxLength: 1 }),
          },
          PLAIN,
        );
        await forAll(probe, fc.array(piece, { minLength: 1, maxLength: 4 }), async (pieces, attempt) => {
          const client = await open(attempt);
          requireWindow(client, 2000);
          const frames = pieces.flatMap(({ content, padding: size, before }, index) => {
            const plain = data(1, content, index === pieces.length - 1 ? FLAG.END_STREAM : 0);
            return [
              ...before.flatMap((type) => HARMLESS[type] ?? []),
              size === undefined ? plain : padded(plain, size),
            ];
          });
          client.send(post(url), ...frames);
          await expectUploaded(attempt, client, bytes(...pieces.map(({ content }) => content)));
        });
      },
    ),
    check(
      'h2-property.field',
      'RFC 7541 §5.2',
      'Hands over any field value, however it is encoded',
      async (probe) => {
        const url = await fixture(probe, 'field');
        await forAll(probe, fc.record({ value, ...coding }, PLAIN), async (input, attempt) => {
          const [client, table] = [await openWithTable(attempt), new HpackTable()];
          for (const id of [1, 3]) {
            client.send(
              headers(
                id,
                encode(
                  table,
                  [...requestFields(url), ['x-probe', input.value]],
                  input.styles,
                  input.tableSize,
                ),
              ),
            );
            expectBytes((await replyOn(client, id)).body, input.value);
          }
        });
      },
    ),
  ],
};
