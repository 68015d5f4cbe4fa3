import { scratchFolder } from '@zonecut/lab';
import { copyFileSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Database, GroupCommit } from './index.ts';

const SCHEMA = { tag: 'TEST', version: 1, sql: 'CREATE TABLE notes (body BLOB NOT NULL)' };
const newPath = async () => join(await scratchFolder(), 'test.db');

async function openForTest(path) {
  const database = await Database.open(path, SCHEMA);
  onTestFinished(() => database.close());
  return database;
}

test('a transaction is kept whole or not at all', async () => {
  const path = await newPath();
  const database = await Database.open(path, SCHEMA);
  const insert = (...bodies) =>
    database.transaction(() => bodies.forEach((body) => database.run('INSERT INTO notes VALUES (?)', body)));
  expect(() => insert(Buffer.from('lost'), null)).toThrow(/test\.db: NOT NULL/);
  insert(Buffer.from('kept'));
  await database.sync();
  await database.close();

  const rows = (await openForTest(path)).all('SELECT body FROM notes');
  expect(rows.map(({ body }) => Buffer.from(body).toString())).toEqual(['kept']);
});

test.each(['new', 'existing'])('a %s database has one holder, even if that only reads', async (age) => {
  const path = await newPath();
  if (age === 'existing') await (await Database.open(path, SCHEMA)).close();
  await openForTest(path);
  await expect(Database.open(path, SCHEMA)).rejects.toMatchObject({ fault: 'locked' });
});

test.each([
  [{ version: 2 }, 'newer', 'has format 2, and this release reads only format 1'],
  [{ tag: 'ELSE' }, 'damaged', 'is a database of another kind'],
])('a file made with %j is refused, and left as it was', async (change, fault, problem) => {
  const path = await newPath();
  await (await Database.open(path, { ...SCHEMA, ...change })).close();
  const before = readFileSync(path);
  await expect(Database.open(path, SCHEMA)).rejects.toMatchObject({ fault, message: `${path} ${problem}` });
  expect(readFileSync(path).equals(before)).toBe(true);
});

test('a file that is no database is damaged', async () => {
  const path = await newPath();
  writeFileSync(path, 'text '.repeat(1000));
  await expect(Database.open(path, SCHEMA)).rejects.toMatchObject({ fault: 'damaged' });
});

test.each([
  ['the file is removed', (path) => rmSync(path)],
  ['the journal is removed', (path) => rmSync(`${path}-wal`)],
  ['a copy takes its place', (path) => [copyFileSync(path, `${path}2`), renameSync(`${path}2`, path)]],
])('nothing counts as on disk once %s', async (_name, meddle) => {
  const database = await openForTest(await newPath());
  meddle(database.path);
  await expect(database.sync()).rejects.toThrow('removed or replaced while in use');
});

test('writes that share a commit fail apart, and a failed flush is made good before the next is acknowledged', async () => {
  const database = await openForTest(await newPath());
  const commits = new GroupCommit(database);
  const note = (body, then = () => body) =>
    commits.write(() => {
      database.run('INSERT INTO notes VALUES (?)', body);
      return then();
    });
  const regret = () => {
    throw new Error('changed its mind');
  };
  expect(await Promise.allSettled([note('a'), note('b', regret), note('c')])).toMatchObject([
    { value: 'a' },
    { reason: { message: 'changed its mind' } },
    { value: 'c' },
  ]);
  expect(database.all('SELECT body FROM notes').map(({ body }) => body)).toEqual(['a', 'c']);

  vi.spyOn(database, 'sync').mockRejectedValueOnce(new Error('I/O error'));
  const settle = vi.spyOn(database, 'settle');
  await expect(note('d')).rejects.toThrow('I/O error');
  expect(await note('e', () => settle.mock.calls.length)).toBe(1);
});
