import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { command, scratch } from '../support/command.ts';
import { model, vacantUrl } from '../support/servers.ts';

const TWO_HOSTS = { reads: [/(Host: [^]*)Host: .*\r\n/, '$1'] };

test('a sound server exits 0', async () => {
  const { code, stdout, stderr } = await command([await model(), '--section', 'host']);
  expect([code, stderr]).toEqual([0, '']);
  expect(stdout).toContain('11 passed, 0 failed, 0 warned, 0 skipped');
});

test('a warning is listed and exits 0', async () => {
  const { code, stdout } = await command([await model({ reads: [/#\S*/, ''] }), '--section', 'target']);
  expect(code).toBe(0);
  expect(stdout).toContain('WARN target.fragment');
});

test('a failure exits 1 and shows both sides, what was expected and how to rerun it', async () => {
  const url = await model(TWO_HOSTS);
  const { code, stdout } = await command([url, '--section', 'host']);
  expect(code).toBe(1);
  for (const line of [
    'FAIL host.two: Answers 400 to two Host fields that differ (MUST, RFC 9112 §3.2)',
    '  expected: status 400',
    '  found:    status 200',
    '  > Host: quayside-conform.invalid\\r\\n',
    '  < HTTP/1.1 200 Reason\\r\\n',
    `  rerun:    quayside-conform ${url} --only host.two`,
  ]) {
    expect(stdout.split('\n')).toContain(line);
  }
});

test('the rerun command works in a shell, whatever the URL holds', async () => {
  const path = scratch('report.json');
  const url = `${await model(TWO_HOSTS)}it's?a=$HOME&b=;`;
  await command([url, '--only', 'host.two', '--timeout', '9000', '--json', path]);
  const { rerun } = JSON.parse(readFileSync(path, 'utf8')).checks[0].finding;

  const bin = fileURLToPath(new URL('../../bin/quayside-conform.js', import.meta.url));
  const script = rerun.replace('quayside-conform', '"$0" "$1"');
  const result = await promisify(execFile)('sh', ['-c', script, process.execPath, bin]).catch(
    (error) => error,
  );
  expect(result.code).toBe(1);
  expect(result.stdout).toContain(`rerun:    ${rerun}\n`);
  expect(result.stdout).toContain('0 passed, 1 failed');
});

test('filters combine, and take lists and wildcards', async () => {
  const { stdout } = await command([
    '--list',
    '--section',
    'host,version',
    '--only',
    '*.two*',
    '--exclude',
    '*-0',
    '--exclude=*alike',
  ]);
  expect(stdout.match(/^\S+/gm)).toEqual(['host.two', 'version.two-digits']);
});

test('checks that wait for timeouts are skipped unless asked for', async () => {
  const url = await model();
  expect((await command([url, '--section', 'timeouts'])).stdout).toContain('needs --slow');
  const { stdout } = await command([url, '--section', 'timeouts', '--slow', '--slow-timeout', '50']);
  expect(stdout).toContain('SKIP 3 checks: the server did not time out within 50 ms');
});

test('colour and progress are for terminals only', async () => {
  const args = [await model(TWO_HOSTS), '--only', 'host.two'];
  expect(await command(args, { isTTY: true })).toMatchObject({
    stdout: expect.stringContaining('\x1b[31mFAIL'),
    stderr: expect.stringContaining('1 of 1 checks'),
  });
  expect((await command(args, { isTTY: true, env: { NO_COLOR: '1' } })).stdout).not.toContain('\x1b');
});

test.for([['--help'], ['-h'], ['load', '--help']])('%s prints the usage', async (args) => {
  expect(await command(args)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^Usage: [^]*--fixtures URL/),
  });
});

test.for([
  [[], 'The URL of the server is missing'],
  [['URL'], 'Cannot reach http://127.0.0.1:'],
  [['load', 'URL'], 'Cannot reach http://127.0.0.1:'],
  [['localhost:3000'], '"localhost:3000" is not a URL that starts with http://'],
  [['http://name:secret@127.0.0.1/'], 'credentials'],
  [['URL', 'URL'], 'One URL is expected'],
  [['URL', '--jsno', 'a'], 'Unknown flag --jsno'],
  [['URL', '--constructor'], 'Unknown flag --constructor'],
  [['URL', '--json'], '--json needs a value'],
  [['URL', '--json', '--slow'], '--json needs a value'],
  [['URL', '--slow=no'], '--slow takes no value'],
  [['URL', '--seed', 'a\nb'], '--seed must be a whole number'],
  [['URL', '--timeout', '0'], '--timeout must be a whole number'],
  [['URL', '--section', 'hots'], 'No section is named "hots"'],
  [['URL', '--only', 'host.(two'], 'No check matches "host.(two"'],
  [['URL', '--only', ','], '--only needs a value'],
  [['URL', '--section', 'host', '--only', 'reply.*'], 'leave no check'],
  [['URL', '--fixtures', 'ftp://127.0.0.1/'], 'is not a URL'],
  [['URL', '--update-baseline'], 'needs --baseline'],
  [['URL', '--baseline', 'absent.json'], 'Cannot read the baseline absent.json'],
  [['load', 'URL', '--connections', '1.5'], '--connections must be a whole number'],
  [['load', 'URL', '--duration', '10s'], '--duration must be seconds'],
])('%j exits 2 with one line', async ([args, cause]) => {
  const url = await vacantUrl();
  const { code, stdout, stderr } = await command(args.map((arg) => (arg === 'URL' ? url : arg)));
  expect([code, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(/^quayside-conform: .+\n$/);
  expect(stderr).toContain(cause);
});

test('a report that cannot be written exits 2, after the results are shown', async () => {
  const { code, stdout, stderr } = await command([
    await model(),
    '--only',
    'host.two',
    '--json',
    scratch(''),
  ]);
  expect([code, stdout, stderr]).toEqual([
    2,
    expect.stringContaining('1 passed'),
    expect.stringContaining('Cannot write'),
  ]);
});
