import { must, type Section } from '../../engine/check.ts';
import { refused, served, unlike } from './outcomes.ts';

const SPEC = 'RFC 9112 §3.2';

export const host: Section = {
  name: 'host',
  title: 'Host',
  checks: [
    must('host.missing', SPEC, 'Answers 400 when Host is missing', refused({ host: null }, 400)),
    must(
      'host.missing-with-absolute-form',
      SPEC,
      'Answers 400 when Host is missing, in the absolute form too',
      unlike(
        ({ url }) => ({ target: url.href }),
        refused(({ url }) => ({ target: url.href, host: null }), 400),
      ),
    ),
    must(
      'host.two',
      SPEC,
      'Answers 400 to two Host fields that differ',
      refused({ fields: ['Host: quayside-conform.invalid'] }, 400),
    ),
    must(
      'host.two-alike',
      SPEC,
      'Answers 400 to two Host fields that are the same',
      refused(({ url }) => ({ fields: [`Host: ${url.host}`] }), 400),
    ),
    must(
      'host.two-in-http-1-0',
      SPEC,
      'Answers 400 to two Host fields in HTTP/1.0',
      unlike(
        { version: 'HTTP/1.0' },
        refused({ version: 'HTTP/1.0', fields: ['Host: quayside-conform.invalid'] }, 400, 426, 505),
      ),
    ),
    must(
      'host.space',
      SPEC,
      'Answers 400 to a Host with a space in it',
      refused(({ url }) => ({ host: `a ${url.host}` }), 400),
    ),
    must(
      'host.userinfo',
      SPEC,
      'Answers 400 to a Host with userinfo',
      refused(({ url }) => ({ host: `user@${url.host}` }), 400),
    ),
    must(
      'host.path',
      SPEC,
      'Answers 400 to a Host with a path',
      refused(({ url }) => ({ host: `${url.host}/path` }), 400),
    ),
    must(
      'host.bad-port',
      SPEC,
      'Answers 400 to a Host whose port is not a number',
      refused(({ url }) => ({ host: `${url.hostname}:port` }), 400),
    ),
    must(
      'host.open-bracket',
      SPEC,
      'Answers 400 to a Host with an unclosed IP literal',
      refused({ host: '[::1' }, 400),
    ),
    must(
      'host.last',
      'RFC 9110 §5.3',
      'Finds Host when it is the last field',
      served(({ url }) => ({ host: null, fields: ['Accept: */*', `Host: ${url.host}`] })),
    ),
  ],
};
