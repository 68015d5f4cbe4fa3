/** The log's promises, at its store: failed writes, and files that are not as it left them. */

import { scratchFolder } from '@zonecut/lab';
import { Database, StorageError } from '@zonecut/storage';
import { Name } from '@zonecut/wire';
import { createHash, generateKeyPairSync } from 'node:crypto';
import {
  copyFileSync,
  cpSync,
  readFileSync,
  readdirSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { LogStore } from '../src/store/log-store.ts';
import { PATH, PROOF, expectSigned, hex, sizeOf } from './reference.ts';

/** Every write passes through here, and the one numbered `failAt` fails, before or after it takes effect. */
const disk = vi.hoisted(() => ({
  writes: [],
  failAt: -1,
  storeAnyway: false,
  signed: [],
  write(name, perform, error) {
    if (this.writes.push(name) - 1 !== this.failAt) return perform();
    const fail = () => {
      throw error;
    };
    const result = this.storeAnyway ? perform() : undefined;
    return result instanceof Promise ? result.then(fail) : fail();
  },
}));

vi.mock('node:fs/promises', async (original) => {
  const fs = await original();
  const failing =
    (name, perform) =>
    async (...args) =>
      disk.write(name, () => perform(...args), new Error('injected'));
  async function open(...args) {
    const handle = await fs.open(...args);
    for (const name of ['sync', 'datasync']) handle[name] = failing(name, handle[name].bind(handle));
    return handle;
  }
  return { ...fs, open, writeFile: failing('writeFile', fs.writeFile), rename: failing('rename', fs.rename) };
});

vi.mock('@zonecut/tlog', async (original) => {
  const tlog = await original();
  function signCheckpoint(...args) {
    const checkpoint = tlog.signCheckpoint(...args);
    disk.signed.push({ checkpoint, after: disk.writes.at(-1) });
    return checkpoint;
  }
  return { ...tlog, signCheckpoint };
});

const { run } = Database.prototype;
vi.spyOn(Database.prototype, 'run').mockImplementation(function (sql, ...values) {
  return disk.write(
    sql.split(' ', 3).join(' '),
    () => run.call(this, sql, ...values),
    new StorageError('failed', 'injected'),
  );
});

function arm(failAt = -1, storeAnyway = false) {
  Object.assign(disk, { writes: [], failAt, storeAnyway });
}
afterEach(() => arm());

const SETTINGS = { maxBytes: 2 ** 30 };
const open = (folder, settings = {}) => LogStore.open(folder, { ...SETTINGS, ...settings });
const entry = (text) => ({
  leaf: Buffer.from(`entry <${text}>`),
  identity: createHash('sha256').update(`${text}`).digest(),
  names: [Name.parse('example.')],
});
const entries = (from, to) => Array.from({ length: to - from }, (_, offset) => entry(from + offset));

function leavesOf({ published: { snapshot } }) {
  const leaves = [];
  for (let start = 0; start < snapshot.size; start += 256)
    leaves.push(...snapshot.bundle(start / 256, Math.min(256, snapshot.size - start)));
  return leaves.map((leaf) => Buffer.from(leaf));
}

async function logOf(size) {
  const folder = await scratchFolder();
  const store = await open(folder);
  await store.append(entries(0, size));
  await store.close();
  return folder;
}

async function openForTest(folder, settings = {}) {
  const store = await open(folder, settings);
  onTestFinished(() => store.close());
  return store;
}

describe.each([
  ['not stored', false],
  ['stored anyway', true],
])('when each write in turn fails, and is %s', (_name, storeAnyway) => {
  test.each(['goes on', 'crashes'])('and the log %s, no entry moves and no tree forks', async (sequel) => {
    // The failing batch fills a tile, and so writes three.
    const template = await logOf(255);
    const failed = new Set();
    for (let failAt = 0; ; failAt++) {
      disk.signed = [];
      const folder = await scratchFolder();
      cpSync(template, folder, { recursive: true });
      let store = await open(folder);
      const before = store.published;

      arm(failAt, storeAnyway);
      const error = await store.append([entry('a'), entry('b')]).then(
        () => undefined,
        (error) => error,
      );
      const { writes } = disk;
      arm();
      if (failAt === writes.length) {
        await store.close();
        break;
      }
      failed.add(writes[failAt]);
      expect(error, writes[failAt]).toMatchObject({ fault: 'failed' });
      expect(store.published).toBe(before);

      if (sequel === 'crashes') {
        const next = await scratchFolder();
        cpSync(folder, next, { recursive: true });
        await store.close();
        store = await open(next);
      }
      // Others come first, and would take the places of a batch that was wrongly thought lost.
      const retried = ['c', 'd', 'b', 'a'].map(entry);
      const outcomes = await store.append(retried);
      const leaves = leavesOf(store);
      await store.close();

      const isCommitted = writes.slice(0, failAt + Number(storeAnyway)).includes('COMMIT');
      expect(outcomes.at(-1).kind).toBe(isCommitted ? 'duplicate' : 'added');
      expect(leaves.slice(0, 255).join()).toBe(
        entries(0, 255)
          .map(({ leaf }) => leaf)
          .join(),
      );
      expect(outcomes.map(({ index }) => leaves[index])).toEqual(retried.map(({ leaf }) => leaf));
      expect(leaves).toHaveLength(259);
      for (const { checkpoint, after } of disk.signed) {
        expectSigned(checkpoint, store.vkey, leaves);
        expect(after).toBe('datasync');
      }
    }
    expect([...failed]).toEqual([
      ...[
        'BEGIN IMMEDIATE',
        'INSERT INTO entries',
        'INSERT OR IGNORE',
        'REPLACE INTO tiles',
        'REPLACE INTO head',
      ],
      ...['COMMIT', 'datasync', 'writeFile', 'rename', 'sync'],
    ]);
  });

  test.each([
    ['the first start', () => scratchFolder(), 0],
    ['a later start', () => logOf(2), 2],
  ])('in %s, the next one works', async (_start, prepare, size) => {
    let failures = 0;
    for (; ; failures++) {
      const folder = await prepare();
      disk.signed = [];
      arm(failures, storeAnyway);
      const outcome = await open(folder).catch((error) => error);
      arm();
      if (outcome instanceof LogStore) {
        await outcome.close();
        break;
      }
      expect(outcome).toMatchObject({ fault: 'failed' });
      const store = await open(folder);
      expect(await store.append([entry('a')])).toEqual([{ kind: 'added', index: size }]);
      for (const { checkpoint } of disk.signed) expectSigned(checkpoint, store.vkey, leavesOf(store));
      await store.close();
    }
    expect(failures).toBeGreaterThanOrEqual(5);
  });
});

test('proofs are those of RFC 6962, across tiles and for earlier trees', async () => {
  const store = await openForTest(await logOf(600));
  const D = entries(0, 600).map(({ leaf }) => leaf);
  const { snapshot } = store.published;
  for (const size of [1, 7, 256, 257, 512, 600])
    for (const m of [1, 2, 255, 256, 300, 512, 600].filter((m) => m <= size)) {
      expect(snapshot.inclusionProof(m - 1, size).hashes.map(hex)).toEqual(
        PATH(m - 1, D.slice(0, size)).map(hex),
      );
      expect(snapshot.consistencyProof(m, size).map(hex)).toEqual(PROOF(m, D.slice(0, size)).map(hex));
    }
});

test('its files are three, and only its user can read the key', async () => {
  const folder = await logOf(1);
  expect(readdirSync(folder).sort()).toEqual(['checkpoint', 'key.pem', 'log.db']);
  expect(statSync(join(folder, 'key.pem')).mode & 0o777).toBe(0o600);
});

test('a key that was saved with a byte-order mark and CRLF is the same key', async () => {
  const folder = await logOf(1);
  const path = join(folder, 'key.pem');
  writeFileSync(path, `\ufeff${readFileSync(path, 'utf8').replaceAll('\n', '\r\n')}`);
  expect(sizeOf((await openForTest(folder)).published.checkpoint)).toBe(1);
});

function overwrite(path, from, to) {
  const bytes = readFileSync(path);
  expect(bytes.includes(from)).toBe(true);
  for (let at; (at = bytes.indexOf(from)) >= 0;) bytes.set(Buffer.from(to), at);
  writeFileSync(path, bytes);
}
const hashOf = (n) => createHash('sha256').update('\0').update(entry(n).leaf).digest();
const newKey = (type) => generateKeyPairSync(type).privateKey.export({ format: 'pem', type: 'pkcs8' });

describe('it signs nothing, and says why', () => {
  test.each([
    ['key.pem', 'is lost', rmSync, 'key.pem is missing'],
    ['key.pem', 'is swapped', (path) => writeFileSync(path, newKey('ed25519')), 'is not the key of this log'],
    ['key.pem', 'is of another kind', (path) => writeFileSync(path, newKey('ed448')), 'not an Ed25519'],
    ['key.pem', 'is empty', (path) => truncateSync(path), 'not an Ed25519'],
    ['log.db', 'is lost', rmSync, 'log.db is missing or empty'],
    ['log.db', 'is empty', (path) => truncateSync(path), 'log.db is missing or empty'],
    ['log.db', 'is cut short', (path) => truncateSync(path, 8192), 'log.db is damaged'],
    [
      'log.db',
      'has a changed entry',
      (path) => overwrite(path, '<3>', '<x>'),
      'entry 3 does not match its hash',
    ],
    [
      'log.db',
      'has a changed hash',
      (path) => overwrite(path, hashOf(3), hashOf(9)),
      'do not hash to its root',
    ],
    ['checkpoint', 'is lost', rmSync, 'not known what was signed'],
    ['checkpoint', 'is changed', (path) => overwrite(path, '\n5\n', '\n4\n'), 'checkpoint is damaged'],
  ])('when %s %s', async (file, _what, harm, message) => {
    const folder = await logOf(5);
    harm(join(folder, file));
    disk.signed = [];
    await expect(open(folder)).rejects.toMatchObject({
      fault: 'damaged',
      message: expect.stringContaining(message),
    });
    expect(disk.signed).toEqual([]);
  });

  test.each([
    ['an older copy', [], 'it has 5 entries, but a tree of 6 was signed'],
    ['a copy that grew apart', ['x', 'y'], 'its first 6 entries are not those that were signed'],
  ])('when the database is %s', async (_what, others, message) => {
    const [folder, copy] = [await logOf(5), await scratchFolder()];
    cpSync(folder, copy, { recursive: true });
    for (const [path, texts] of [
      [folder, ['a']],
      [copy, others],
    ]) {
      const store = await open(path);
      await store.append(texts.map(entry));
      await store.close();
    }
    copyFileSync(join(copy, 'log.db'), join(folder, 'log.db'));
    await expect(open(folder)).rejects.toThrow(message);
  });

  test('when its origin is changed', async () => {
    await expect(open(await logOf(1), { origin: 'dns.example/log' })).rejects.toThrow('cannot be renamed');
  });

  test.each([
    ['log.db', 'removed or replaced while in use'],
    ['checkpoint', 'changed or removed by another program'],
  ])('when %s goes while it runs', async (file, message) => {
    const folder = await logOf(1);
    const store = await openForTest(folder);
    rmSync(join(folder, file));
    disk.signed = [];
    await expect(store.append([entry('a')])).rejects.toThrow(message);
    expect(disk.signed).toEqual([]);
  });
});

test('an old tile that is damaged is neither served nor used in a proof', async () => {
  const folder = await logOf(600);
  overwrite(join(folder, 'log.db'), hashOf(3), hashOf('other'));
  const { snapshot } = (await openForTest(folder)).published;
  expect(() => snapshot.tile({ level: 0, index: 0, width: 9 })).toThrow(
    'tile/0/000 does not belong to the tree',
  );
  expect(() => snapshot.inclusionProof(9, 600)).toThrow('is damaged');
  expect(() => snapshot.consistencyProof(9, 600)).toThrow('is damaged');
});
