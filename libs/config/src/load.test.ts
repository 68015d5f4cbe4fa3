import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { homedir, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { ConfigError, loadConfig, parseConfig } from './index.ts';

let folder;
beforeAll(async () => (folder = await mkdtemp(join(tmpdir(), 'zonecut-config-'))));
afterAll(() => rm(folder, { recursive: true }));

async function load(contents, environment = {}) {
  const file = join(folder, 'zonecut.yaml');
  await writeFile(file, contents);
  return loadConfig(file, environment);
}

async function refusal(loading) {
  const error = await loading.catch((caught) => caught);
  expect(error).toBeInstanceOf(ConfigError);
  return error.message.replaceAll(`${folder}/`, '');
}

describe('defaults', () => {
  test('need no file, no NATS and no privileges', async () => {
    const config = await loadConfig(undefined, {});
    expect(config.bus.url).toBeUndefined();
    expect(config.admin.listen).toBe('127.0.0.1:8053');
    expect(config.gateway.listen).toEqual(['udp://127.0.0.1:5300', 'tcp://127.0.0.1:5300']);
    expect(config.cache.maxBytes).toBe(134_217_728);
  });

  test("put dataDir in the user's state folder", () => {
    vi.stubEnv('XDG_STATE_HOME', '/state');
    onTestFinished(() => vi.unstubAllEnvs());
    expect(parseConfig({}).dataDir).toBe('/state/zonecut');
  });

  test.each(['', '# nothing\n', '---\n', 'cache:\n  # maxTtl: 5\niterator:\n  rootHints: null\n'])(
    'fill in for the file %j',
    async (text) => expect(await load(text)).toEqual(parseConfig({})),
  );
});

describe('values', () => {
  test('paths are relative to the file', async () => {
    const config = await load(
      'dataDir: ~/dns\niterator: { rootHints: ./a/hints, trustAnchors: [key, /etc/key] }',
    );
    expect(config.dataDir).toBe(join(homedir(), 'dns'));
    expect(config.iterator.rootHints).toBe(join(folder, 'a/hints'));
    expect(config.iterator.trustAnchors).toEqual([join(folder, 'key'), '/etc/key']);
  });

  test('the key decides what a word means', async () => {
    const config = await load(`
      cache: { shard: 01, prefetch: off, serveStale: No, maxTtl: "3_600" }
      iterator: { revalidation: off, delegationOnly: "off", sha1: yes, forward: [] }
      gateway: { workers: 1, cookieSecrets: [12345678901234567890123456789012] }`);
    expect(config.cache).toMatchObject({ shard: '01', prefetch: false, serveStale: false, maxTtl: 3600 });
    expect(config.iterator).toMatchObject({ revalidation: 'off', delegationOnly: 'off', sha1: true });
    expect(config.gateway.cookieSecrets).toEqual(['12345678901234567890123456789012']);
  });

  test.each([
    ['65536', 65_536],
    ['64MiB', 67_108_864],
    ['64 mib', 67_108_864],
    ['64Mi', 67_108_864],
    ['64m', 67_108_864],
    ['64MB', 64_000_000],
    ['1.5GiB', 1_610_612_736],
  ])('the size %s is %i bytes', async (text, bytes) => {
    expect((await load(`cache: { maxBytes: ${text} }`)).cache.maxBytes).toBe(bytes);
  });

  test('names become absolute, and international ones A-labels', async () => {
    const { iterator } = await load('iterator: { negativeTrustAnchors: [corp.example, bücher.example., .] }');
    expect(iterator.negativeTrustAnchors).toEqual(['corp.example.', 'xn--bcher-kva.example.', '.']);
  });

  const sample = '# café\ncache:\n  maxTtl: 60\niterator:\n  negativeTrustAnchors:\n    - bücher.example\n';
  test.each([
    ['a byte-order mark', `\ufeff${sample}`],
    ['no-break spaces', sample.replaceAll(' ', '\u00a0')],
    ['a comment in Latin-1', Buffer.from(sample.replace('bücher', 'xn--bcher-kva'), 'latin1')],
    ['CRLF', sample.replaceAll('\n', '\r\n')],
    ['CR', sample.replaceAll('\n', '\r')],
    ['UTF-16', Buffer.from(`\ufeff${sample}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\ufeff${sample}`, 'utf16le').swap16()],
    ['JSON', '{\n\t"cache": {"maxTtl": 60},\n\t"iterator": {"negativeTrustAnchors": ["bücher.example"]}\n}'],
  ])('a file saved with %s reads the same', async (_name, contents) => {
    expect(await load(contents)).toEqual(await load(sample));
  });
});

describe('a refusal names the file, the line and what to change', () => {
  test.each([
    [
      'iterator:\n  ipv4: true\n  roothint: x',
      '3: iterator.roothint is not a known key; the nearest is iterator.rootHints',
    ],
    ['gatway: {}', '1: gatway is not a known key; the nearest is gateway'],
    ['cache:\nmaxTtl: 5', '2: maxTtl is not a known key; maxTtl belongs under "cache:"'],
    ['cache.maxTtl: 5', '1: cache.maxTtl is not a known key; maxTtl belongs under "cache:"'],
    ['log:\n  dataDir: x', '2: log.dataDir is not a known key; dataDir belongs at the top level'],
    ['__proto__: { cache: 1 }', '1: __proto__ is not a known key'],
    ['"a\\e[2J\\n": 1', '1: a<U+001B>[2J<U+000A> is not a known key'],
    ['log: { level: loud }', '1: log.level must be one of debug, info, warn, error'],
    ['cache: { prefetch: maybe }', '1: cache.prefetch must be true or false'],
    ['cache: { maxTtl: soon }', '1: cache.maxTtl must be a number of seconds'],
    ['cache: { maxTtl: 1.5 }', '1: cache.maxTtl must be a whole number'],
    ['cache: { maxTtl: 0 }', '1: cache.maxTtl must be at least 1'],
    ['cache: { maxTtl: 604801 }', '1: cache.maxTtl must be at most 604800'],
    ['cache: { maxBytes: 64 furlongs }', '1: cache.maxBytes must be a size, such as 64MiB'],
    ['cache: { maxBytes: 64 }', '1: cache.maxBytes must be at least 64KiB'],
    ['cache: on', '1: cache must be a mapping of "key: value" lines'],
    ['- cache', '1: the configuration must be a mapping of "key: value" lines'],
    ['dataDir: ""', '1: dataDir must not be empty'],
    ['admin: { listen: localhost:80 }', '1: admin.listen must be an IP address and port'],
    ['iterator: { trustAnchors: root.key }', '1: iterator.trustAnchors must be a list, as in [a, b]'],
    ['iterator:\n  trustAnchors:\n', '2: iterator.trustAnchors has no entries; write [] or remove the key'],
    [
      'iterator:\n  negativeTrustAnchors:\n    - a\n    - a..b',
      '4: iterator.negativeTrustAnchors[1]: "a..b" is not a domain name',
    ],
    ['iterator:\n  ipv4: no\n  ipv6: no', '3: iterator.ipv6 and iterator.ipv4 are both false'],
    ['iterator: { revalidation: always }', '1: iterator.revalidation must be'],
    ['codePoints: { delegationOnly: 256 }', '1: codePoints.delegationOnly must be one unassigned bit'],
    ['iterator: { forward: [{ zone: . }] }', '1: iterator.forward[0].to is missing'],
    [
      'iterator: { forward: [{ zone: ., to: [ftp://192.0.2.1] }] }',
      '1: iterator.forward[0].to[0]: "ftp://192.0.2.1" must start',
    ],
    [
      'iterator: { forward: [{ zone: ., to: [udp://192.0.2.1], authentication: dane }] }',
      '1: iterator.forward[0].authentication cannot apply',
    ],
    [
      'iterator: { forward: [{ zone: ., to: [192.0.2.1], authentification: dane }] }',
      '1: iterator.forward[0].authentification is not a known key; the nearest is iterator.forward[0].authentication',
    ],
    ['cache:\n\tmaxTtl: 5', '2: not valid YAML: indent with spaces, not tabs'],
    ['log: {}\nlog: {}', '2: not valid YAML: this key appears twice; keep one'],
    ['log: {}\n---\nlog: {}', '2: not valid YAML: a second document starts here'],
    ['log: {}\ncache: *other', '2: not valid YAML: Unresolved alias'],
    [Buffer.from('dataDir: café', 'latin1'), '1: this line is not UTF-8; save the file as UTF-8'],
  ])('%j', async (contents, expected) => {
    const message = await refusal(load(contents));
    expect(message).toContain(`zonecut.yaml:${expected}`);
    expect(message).not.toContain('\n');
  });

  test('each failure has a line, up to twenty', async () => {
    const keys = Array.from({ length: 25 }, (_, index) => `key${index}: x`);
    const lines = (await refusal(load(keys.join('\n')))).split('\n');
    expect(lines[19]).toContain('zonecut.yaml:20: key19 is not a known key');
    expect(lines.slice(20)).toEqual(['and 5 more']);
  });

  test.each(['bus: { url: "http://dns:s3cret@host" }', 'bus: { url: "nats://dns:s3cret@host }'])(
    'but never the password in %j',
    async (text) => expect(await refusal(load(text))).not.toContain('s3cret'),
  );

  test('aliases cannot blow a small file up', async () => {
    const levels = Array.from({ length: 9 }, (_, n) => `a${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`);
    expect(await refusal(load(['a0: &a0 [x]', ...levels].join('\n')))).toContain('Excessive alias count');
  });

  test('as does a file that cannot be read', async () => {
    const cannotRead = 'cannot read the configuration';
    expect(await refusal(loadConfig(join(folder, 'absent'), {}))).toBe(
      `absent: ${cannotRead}: no such file or directory`,
    );
    expect(await refusal(load('#'.repeat(2 ** 20 + 1)))).toBe(
      `zonecut.yaml: ${cannotRead}: it is larger than 1 MiB`,
    );
  });
});

describe('the environment', () => {
  test('overrides single keys, and leaves the rest of the file in force', async () => {
    const config = await load('cache: { maxTtl: 60, maxStale: 70 }\niterator: { trustAnchors: [key] }', {
      ZONECUT_CACHE_MAX_TTL: '90',
      ZONECUT_CACHE_MAX_STALE: '',
      ZONECUT_ADMIN_LISTEN: '[::1]:9000',
      ZONECUT_GATEWAY_LISTEN: 'udp://[::1]:53, tcp://[::1]:53',
      ZONECUT_ITERATOR_IPV6: 'false',
      ZONECUT_ITERATOR_TRUST_ANCHORS: '[]',
      ZONECUT_DATA_DIR: 'state',
    });
    expect(config.cache).toMatchObject({ maxTtl: 90, maxStale: 70 });
    expect(config.admin.listen).toBe('[::1]:9000');
    expect(config.gateway.listen).toEqual(['udp://[::1]:53', 'tcp://[::1]:53']);
    expect(config.iterator).toMatchObject({ ipv6: false, trustAnchors: [] });
    expect(config.dataDir).toBe(resolve('state'));
  });

  test.each([
    [
      'ZONECUT_CACHE_MAX_TTL',
      'ZONECUT_CACHE_MAX_TTL: cache.maxTtl must be a number of seconds, or a duration such as 30s, 5m, 1h or 1d',
    ],
    [
      'ZONECUT_CACHE_MAXTTL',
      'ZONECUT_CACHE_MAXTTL is not a known setting; the nearest is ZONECUT_CACHE_MAX_TTL',
    ],
    ['ZONECUT_DATADIR', 'ZONECUT_DATADIR is not a known setting; the nearest is ZONECUT_DATA_DIR'],
  ])('a bad %s is named', async (variable, expected) => {
    expect(await refusal(load('cache: { maxTtl: 60 }', { [variable]: 'long' }))).toBe(expected);
  });

  test("may hold Kubernetes's service links, and other programs' variables", async () => {
    const others = ['ZONECUT_GATEWAY_SERVICE_HOST', 'ZONECUT_GATEWAY_PORT_53_UDP', 'ZONECUT_IMAGE', 'HOME'];
    const environment = Object.fromEntries(others.map((variable) => [variable, 'x']));
    expect(await loadConfig(undefined, environment)).toEqual(parseConfig({}));
  });
});
