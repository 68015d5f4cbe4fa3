import { runZonecut, scratchFolder } from '@zonecut/lab';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';

async function check(files, args = ['zonecut.yaml'], env = {}) {
  const cwd = await scratchFolder();
  for (const [name, text] of Object.entries(files)) await writeFile(join(cwd, name), text);
  return runZonecut(['config', 'check', ...args], { cwd, env });
}

test.each([
  [['zonecut.yaml'], {}],
  [['--config', 'zonecut.yaml'], {}],
  [[], { ZONECUT_CONFIG: 'zonecut.yaml' }],
])('check takes its file from %j %j', async (args, env) => {
  const outcome = await check({ 'zonecut.yaml': 'cache: { maxBytes: 64MiB }' }, args, env);
  expect(outcome).toEqual({ status: 0, stdout: 'zonecut.yaml: ok\n', stderr: '' });
});

test('check prints a line for each failure', async () => {
  const { status, stderr } = await check({ 'zonecut.yaml': 'log: { level: loud }\ncache: { prefech: no }' });
  expect([status, ...stderr.split('\n')]).toEqual([
    1,
    'zonecut.yaml:1: log.level must be one of debug, info, warn, error',
    'zonecut.yaml:2: cache.prefech is not a known key; the nearest is cache.prefetch',
    '',
  ]);
});

test('check reads the files that the configuration names', async () => {
  const files = { 'zonecut.yaml': 'iterator: { trustAnchors: [root.key] }', 'root.key': '\n. DS nonsense' };
  expect(await check(files)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^.*root\.key:2: .+\n$/),
  });
});

test("check reads the scanner's files", async () => {
  const files = { 'zonecut.yaml': 'scanner: { zoneFile: example.zone }', 'example.zone': '\na. 1 SOA what' };
  expect(await check(files)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^.*example\.zone:2: .+\n$/),
  });
});

test("check reads the bus's files, and needs no NATS", async () => {
  const bus = 'bus: { url: "nats://127.0.0.1:1", user: dns, passwordFile: password, tls: { ca: ca.pem } }';
  expect(await check({ 'zonecut.yaml': bus, password: 's3cret\n', 'ca.pem': 'text' })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^bus.tls.ca \S+ cannot be used: it holds no certificate in PEM\n$/),
  });
});

test('check tells of a variable that has no effect', async () => {
  expect(await check({}, [], { ZONECUT_NATS_URL: 'nats://127.0.0.1' })).toMatchObject({
    status: 0,
    stderr: 'ZONECUT_NATS_URL is not a known setting, and is ignored; the nearest is ZONECUT_BUS_URL\n',
  });
});

test('schema prints a JSON Schema that refuses unknown keys', async () => {
  expect(JSON.parse((await runZonecut(['config', 'schema'])).stdout)).toMatchObject({
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    additionalProperties: false,
    properties: { cache: { properties: { prefetch: { type: 'boolean', default: true } } } },
  });
});

test("--version is the package's", async () => {
  const { version } = JSON.parse(await readFile('package.json', 'utf8'));
  expect((await runZonecut(['--version'])).stdout).toBe(`${version}\n`);
});
