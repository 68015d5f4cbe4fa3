import type { translogV1 } from '@zonecut/contracts';
import { bearsOn, describeEntry } from '@zonecut/evidence';
import { type Name, parseUserName, printable } from '@zonecut/wire';
import { setTimeout as sleep } from 'node:timers/promises';
import { causeOf, CommandError } from '../failure.ts';
import { printNote } from '../terminal.ts';
import type { Visit } from './auditor.ts';
import { Unavailable } from './download.ts';
import { EntryChecker } from './entries.ts';
import { audit, type AuditOptions } from './session.ts';

export interface WatchOptions extends AuditOptions {
  readonly zone: readonly string[];
  readonly once?: boolean;
  readonly interval: number;
  readonly from?: number;
}

/** Moves with each entry, so that a poll cut short by an outage repeats nothing. */
interface Position {
  readonly zone: Name;
  next: number;
}

export function watch(url: string, options: WatchOptions): Promise<void> {
  const zones = options.zone.map((text) => parseUserName(text).canonical());
  return audit(url, options, async (auditor, policy) => {
    const watched = auditor.read()?.watched;
    const positions = zones.map((zone) => ({ zone, next: options.from ?? watched?.[zone.toString()] ?? 0 }));
    // One for all polls: an outage must not wipe out a failure that came before it.
    const checker = new EntryChecker(policy);
    const poll = (): Promise<unknown> => auditor.visit((visit) => printNew(visit, positions, checker));
    await (options.once ? poll() : keepPolling(poll, options.interval * 1000));
  });
}

async function keepPolling(poll: () => Promise<unknown>, pauseMs: number): Promise<never> {
  let outage: string | undefined;
  for (;;) {
    try {
      await poll();
      if (outage) printNote('the log can be read again');
      outage = undefined;
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
      if (error.message !== outage) printNote(`${error.message}; still trying`);
      outage = error.message;
    }
    await sleep(pauseMs);
  }
}

async function printNew(
  { checkpoint, tree }: Visit,
  positions: readonly Position[],
  checker: EntryChecker,
): Promise<Record<string, number>> {
  const from = Math.min(...positions.map(({ next }) => next));
  if (from > checkpoint.size)
    throw new CommandError(`--from ${from} is beyond the log, whose size is ${checkpoint.size}`);
  for await (const { index, bytes } of tree.entries(from)) {
    const due = positions.filter(({ next }) => next === index);
    const entry = checker.decode(index, bytes);
    if (entry && due.some(({ zone }) => bearsOn(entry, zone)) && (await checker.holds(index, entry)))
      await printEntry(index, entry);
    for (const position of due) position.next++;
  }
  checker.conclude((next) => `, or go on with --from ${next}`);
  return Object.fromEntries(positions.map(({ zone, next }) => [zone.toString(), next]));
}

/** Waits until the line is out: an entry that nobody received must not count as seen. */
function printEntry(index: number, entry: translogV1.Entry): Promise<void> {
  const observed = new Date(entry.evidence?.observedAt ?? 0).toISOString();
  return new Promise((resolve, reject) => {
    process.stdout.write(`${index} ${observed} ${printable(describeEntry(entry))}\n`, (error) => {
      if (error) reject(new CommandError(`cannot print entry ${index}: ${causeOf(error)}`));
      else resolve();
    });
  });
}
