import { printable } from '@zonecut/wire';
import { printLines } from '../terminal.ts';

/** Reasons and records come from children, which may put anything in them. */
export function printText(lines: readonly string[]): void {
  printLines(lines.map((line) => printable(line).trimEnd()));
}

/** On one line, and in ASCII, since JSON's own escaping lets through controls that a terminal obeys. */
export function printJsonLine(value: unknown): void {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  printLines([JSON.stringify(value).replace(/[^ -~]/g, escape)]);
}

/** Waits for a slow reader, so that a million lines do not pile up in memory. */
export async function outputTaken(): Promise<void> {
  if (process.stdout.writableNeedDrain) await new Promise((resolve) => process.stdout.write('', resolve));
}

export function formatTime(instant: number): string {
  return instant > 0 ? new Date(instant).toISOString().replace(/\.\d+/, '') : 'never';
}

export function formatCounts(counts: Iterable<readonly [string, number]>): string {
  return [...counts].map(([name, count]) => `${count} ${name}`).join(', ');
}
