import { printable } from '@zonecut/wire';

export function printLines(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${line}\n`).join(''));
}

/** A remark that is not part of the command's result. */
export function printNote(note: string): void {
  process.stderr.write(`${printable(note)}\n`);
}

/** In ASCII, since JSON's own escaping lets through controls that a terminal obeys. */
export function printJson(value: unknown): void {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  printLines([JSON.stringify(value, undefined, 2).replace(/[^\n -~]/g, escape)]);
}
