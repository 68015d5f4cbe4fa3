/** The medians of all rounds, as the table of docs/performance.md. */

export type Figures = Map<string, number>;

/** Key, title, and digits after the point. */
const ROWS = [
  ['udp', 'Hot, UDP', 0],
  ['cookie', 'Hot, UDP with cookies', 0],
  ['clients', 'Hot, UDP from many addresses', 0],
  ['dot', 'Hot, DoT', 0],
  ['padded', 'Hot, DoT with padding', 0],
  ['doh', 'Hot, DoH', 0],
  ['cold', 'Cold', 0],
  ['tenfoldTime', 'Time of a hit with ten times the names', 2],
  ['coldTenfold', 'Cold, the further names', 0],
  ['p99', 'p99 at half load, ms', 2],
  ['p99Misses', 'The same beside misses, ms', 2],
  ['memory', 'Peak memory, MB', 0],
  ['memoryTenfold', 'With ten times the names, MB', 0],
  ['start', 'Start to ready, s', 2],
] as const;

export function medianOf(values: readonly number[]): number | undefined {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export function table(results: ReadonlyMap<string, readonly Figures[]>): string {
  const all = [...results.values()];
  const line = (cells: readonly string[]): string => `| ${cells.join(' | ')} |`;
  const cell = (value: number | undefined, digits: number): string =>
    value?.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits }) ?? '';
  const rows = ROWS.map(([key, title, digits]) => [
    title,
    ...all.map((rounds) => cell(medianOf(rounds.flatMap((figures) => figures.get(key) ?? [])), digits)),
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
