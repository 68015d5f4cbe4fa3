/** Keeps the tables of keys in docs/ in step with the schema. */

import { scratchFolder } from '@zonecut/lab';
import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { variableOf } from './environment.ts';
import { loadConfig, parseConfig } from './index.ts';
import { allKeys } from './shape.ts';

const docs = new URL('../../../docs/', import.meta.url);
const read = (page) => readFileSync(new URL(page, docs), 'utf8');
const manual = read('configuration.md');

/** Tables that begin `| Key | Default |`, on any page. */
const tables = readdirSync(docs)
  .filter((page) => page.endsWith('.md'))
  .flatMap((page) => read(page).match(/^\| Key +\| (?:Default|Value) +\|.*\n(?:\|.*\n)+/gm) ?? []);
const rows = [...tables.join('').matchAll(/^\| `([\w.]+)` +\| (?:`(.+?)`)?/gm)].map(([, key, value]) => ({
  key,
  value,
}));

test('the manual lists every key once, and no other', () => {
  const keys = allKeys().filter(({ shape }) => !shape.properties);
  expect(rows.map(({ key }) => key).sort()).toEqual(keys.map(({ path }) => path.join('.')).sort());
});

test.each(rows.filter(({ value }) => value))('the default of $key is $value', async ({ key, value }) => {
  expect(await loadConfig(undefined, { [variableOf(key.split('.'))]: value })).toEqual(parseConfig({}));
});

test("the manual's example loads", async () => {
  const file = join(await scratchFolder(), 'zonecut.yaml');
  writeFileSync(file, /```yaml\n(.*?)```/s.exec(manual)[1]);
  expect((await loadConfig(file, {})).gateway.allow).toEqual(['192.0.2.0/24', '2001:db8::/32']);
});
