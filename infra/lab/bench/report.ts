/** The medians of all rounds, as the table of docs/performance.md. */

import type { Figures } from './round.ts';

/** Key, title, and digits after the point. */
const ROWS = [
  ['udp', 'Hot, UDP', 0],
  ['cookie', 'Hot, UDP with cookies', 0],
  ['dot', 'Hot, DoT', 0],
  ['doh', 'Hot, DoH', 0],
  ['cold', 'Cold', 0],
  ['tenfold', 'Hot, ten times the names', 0],
  ['coldTenfold', 'Cold, the further names', 0],
  ['p99', 'p99 at half load, ms', 2],
  ['p99Misses', 'The same beside misses, ms', 2],
  ['memory', 'Peak memory, MB', 0],
  ['memoryTenfold', 'With ten times the names, MB', 0],
  ['start', 'Start to ready, s', 2],
] as const;

export function median(rounds: readonly Figures[], key: string): number | undefined {
  const values = rounds.flatMap((figures) => figures.get(key) ?? []).sort((a, b) => a - b);
  return values[values.length >> 1];
}

export function table(results: ReadonlyMap<string, readonly Figures[]>): string {
  const all = [...results.values()];
  const line = (cells: readonly string[]): string => `| ${cells.join(' | ')} |`;
  const cell = (value: number | undefined, digits: number): string =>
    value?.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits }) ?? '';
  const rows = ROWS.map(([key, title, digits]) => [
    title,
    ...all.map((rounds) => cell(median(rounds, key), digits)),
  ]);
  const wrong = all.map((rounds) =>
    rounds
      .flatMap((figures) => [...figures])
      .reduce((sum, [key, count]) => sum + (key.endsWith('Wrong') ? count : 0), 0),
  );
  return [
    line(['Right answers a CPU second', ...results.keys()]),
    line(['---', ...all.map(() => '--:')]),
    ...rows.filter(([, ...cells]) => cells.some(Boolean)).map(line),
    line(['Lost or wrong, in all rounds', ...wrong.map(String)]),
  ].join('\n');
}
