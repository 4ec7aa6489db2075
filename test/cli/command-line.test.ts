import { createPrivateKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { scratch } from '../repository/scratch.ts';
import { certificate, openssl } from '../support/certificates.ts';
import { launch, serving } from './command.ts';

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');

async function expectRefusal(args, options, code, message) {
  const result = await launch(args, options).ended;
  expect(result).toEqual({ code, stdout: '', stderr: expect.stringMatching(/^quayside: .*\n$/) });
  expect(result.stderr).toMatch(message);
}

test.each([[[]], [['--help']], [['serve', '-h']]])(
  '%j shows the flags that docs/cli.md lists',
  async (args) => {
    const { code, stdout } = await launch(args).ended;
    expect(code).toBe(0);
    expect(stdout.match(/--[a-z]+/g)).toEqual(read('docs/cli.md').match(/(?<=^\| `)--[a-z]+/gm));
  },
);

test.each([
  ['quayside', 'package.json'],
  ['quayside-conform', 'conformance/package.json'],
])('%s --version is that of %s', async (name, manifest) => {
  const { stdout } = await launch(['--version'], { name }).ended;
  expect(stdout).toBe(`${JSON.parse(read(manifest)).version}\n`);
});

test.each([
  [['srve'], 'Unknown command "srve"'],
  [['--spa'], 'The command is missing'],
  [['serve', '--prot', '80'], 'Unknown flag --prot'],
  [['serve', '--constructor'], 'Unknown flag --constructor'],
  [['serve', '--port'], '--port needs a value'],
  [['serve', '--host', '--spa'], '--host needs a value'],
  [['serve', '--host='], '--host needs a value'],
  [['serve', '--port', '-1'], '--port must be a whole number from 0 to 65535, not "-1"'],
  [['serve', '--port', '65536'], 'not "65536"'],
  [['serve', '--port', '8\n0'], 'not "8 0"'],
  [['serve', '--listing=false'], '--listing takes no value'],
  [['serve', '--log', 'xml'], '--log must be combined, json or off'],
  [['serve', '--cert', 'cert.pem'], '--cert needs --key'],
  [['serve', '--key', 'key.pem'], '--key needs --cert'],
  [['serve', 'my', 'site'], 'there is also "site"'],
  [['serve', ''], 'The name of the folder is empty'],
])('%j is a mistake of usage', (args, message) => expectRefusal(args, {}, 2, message));

test('a bad PORT is named as such', () =>
  expectRefusal(['serve'], { env: { PORT: 'http' } }, 2, ': PORT must be'));

test.each([
  [['missing'], /Cannot serve .*missing: it does not exist/],
  [['file.txt'], /Cannot serve .*file.txt: it is not a folder/],
  [['--spa'], /--spa needs .*index.html: it does not exist/],
  [['--cert', 'none.pem', '--key', 'file.txt'], /Cannot read --cert none.pem: it does not exist/],
])('%j cannot start', (args, message) =>
  expectRefusal(['serve', ...args], { cwd: scratch({ 'file.txt': '' }) }, 1, message),
);

test('a port in use is named, whether the flag or PORT chose it', async () => {
  const { port } = new URL((await serving(scratch({}))).url);
  const message = new RegExp(`127.0.0.1:${port}: the address is already in use.*--port`);
  await expectRefusal(['serve', '--port', port], {}, 1, message);
  await expectRefusal(['serve'], { env: { PORT: port } }, 1, message);
});

describe.skipIf(!openssl)('a key is refused', () => {
  test.each([
    ['other.pem', /--key does not belong to --cert\n/],
    ['text.pem', /--key is not PEM text\n/],
    ['encrypted.pem', /--key cannot be read: it is encrypted\n/],
    ['site/key.pem', /Anyone could download --key site\/key.pem/],
    ['site/.well-known/key.pem', /Anyone could download/],
  ])('in %s', async (file, message) => {
    const { key, cert } = certificate();
    const encryption = { type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'secret' } as const;
    const cwd = scratch({
      'cert.pem': cert,
      'other.pem': certificate().key,
      'text.pem': 'Not a key',
      'encrypted.pem': createPrivateKey(key).export(encryption),
      'site/key.pem': key,
      'site/.well-known/key.pem': key,
    });
    await expectRefusal(['serve', 'site', '--cert', 'cert.pem', '--key', file], { cwd }, 1, message);
  });
});
