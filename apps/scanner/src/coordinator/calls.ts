/** ScannerService. A call that changes something answers once that is on disk. */

import { type Handlers, Status, StatusError } from '@zonecut/bus';
import { scannerV1 } from '@zonecut/contracts';
import { StorageError } from '@zonecut/storage';
import type { Handover } from '@zonecut/telemetry';
import { Name, TextError, locate, quote } from '@zonecut/wire';
import { resume } from '../apply/brake.ts';
import { canonicalName, normalise } from '../parent/delegation.ts';
import type { Child } from '../state/child.ts';
import type { Store } from '../state/store.ts';
import { leadingDecision } from '../verdicts.ts';
import { takeListing, takeRemoval } from './listings.ts';
import { approve, setLock } from './operator.ts';
import { slices } from './reading.ts';
import { request } from './schedule.ts';

const DEFAULT_PAGE = 100;

/** Each row is decoded on the event loop. */
const MAX_PAGE = 500;

/** With the entry that passes it, well below the 1 MiB that NATS allows by default. */
const MAX_PAGE_BYTES = 400 * 1024;

/** All are checked before any is taken, in one turn of the event loop. */
const MAX_PUT = 1000;

export interface Office {
  readonly store: Store;
  /** Where changes go. Empty if applying is off. */
  readonly target: string;
  /** Undefined if delegations come from the bus. */
  readonly source: { readonly problem: string } | undefined;
  readonly onChange: () => void;
  readonly onFault: (error: StorageError) => void;
  /** Takes the trace of a call that asks for a scan. */
  readonly traces?: Handover;
}

type ScannerHandlers = Handlers<typeof scannerV1.ScannerService>;

export function handlersFor({ store, target, source, onChange, onFault, traces }: Office): ScannerHandlers {
  const guard =
    <Request, Response>(handler: (request: Request) => Response | Promise<Response>) =>
    async (message: Request): Promise<Response> => {
      try {
        return await handler(message);
      } catch (error) {
        if (error instanceof TextError) throw new StatusError(Status.INVALID_ARGUMENT, error.message);
        if (!(error instanceof StorageError)) throw error;
        onFault(error);
        throw new StatusError(Status.UNAVAILABLE, 'the scanner cannot use its state; its log says why');
      }
    };
  const write = async (work: (now: number) => void): Promise<object> => {
    await store.write(work);
    onChange();
    return {};
  };
  const edit = (domain: string, work: (child: Child, now: number) => void): Promise<object> =>
    write((now) => {
      const child = childNamed(store, domain);
      work(child, now);
      store.children.save(child);
    });

  return {
    getStatus: guard(() => ({
      parent: store.fact('parent'),
      children: store.children.count,
      verdicts: store.children.tallies(),
      target,
      paused: store.fact('brake').paused,
      waiting: store.intents.count,
      sourceProblem: source?.problem ?? '',
    })),
    listChildren: guard((page) => listChildren(store, page)),
    getChild: guard(({ domain }) => ({ child: describeChild(store, childNamed(store, domain)) })),
    listHistory: guard((page) => listHistory(store, page)),
    rescan: guard(({ domain, full }) => {
      traces?.leave(childNamed(store, domain).delegation.domain);
      return edit(domain, (child, at) => request(child, { at, by: 'operator', detail: 'rescan', full }));
    }),
    setLock: guard(({ domain, locked }) => edit(domain, (child, now) => setLock(store, child, locked, now))),
    approve: guard(({ domain, proposal }) =>
      edit(domain, (child, now) => approve(store, child, proposal, now)),
    ),
    resume: guard(() => write((now) => resume(store, now))),
    putDelegations: guard(async (put) => {
      if (source)
        throw new StatusError(Status.FAILED_PRECONDITION, 'delegations come from a zone file or a transfer');
      const { delegations, removed } = checkPut(put, Name.parse(store.fact('parent')));
      for (const slice of slices(delegations))
        await write((now) => slice.forEach((listed) => takeListing(store, listed, now, now)));
      for (const slice of slices(removed))
        await write((now) => slice.forEach((domain) => takeRemoval(store, domain, now)));
      return {};
    }),
  };
}

function childNamed(store: Store, text: string): Child {
  const child = store.children.find(canonicalName(text));
  if (child) return child;
  throw new StatusError(Status.NOT_FOUND, `${canonicalName(text)} is not a child of ${store.fact('parent')}`);
}

function describeChild(store: Store, child: Child): scannerV1.Child {
  const { delegation, locked } = child;
  return {
    delegation,
    locked,
    report: store.children.report(delegation.domain),
    waiting: store.intents.of(delegation.domain)?.change,
    nextScanAt: Math.min(child.dueAt, (child.lease?.request ?? child.request)?.at ?? Infinity),
  };
}

function listChildren(
  store: Store,
  { verdict, after, limit }: scannerV1.ListChildrenRequest,
): scannerV1.ListChildrenResponse {
  const size = pageSize(limit);
  const found = store.children.page(after, size + 1, verdict || undefined);
  const summaries = found.slice(0, size).map(({ listed: { domain }, verdict: own, locked }) => {
    const report = store.children.report(domain);
    const reason = (report && leadingDecision(report)?.reason) ?? '';
    return { domain, verdict: own, reason, scannedAt: report?.scannedAt ?? 0, locked };
  });
  const children = fitting(summaries, (summary) => scannerV1.ChildSummary.encode(summary).length);
  return { children, more: children.length < found.length };
}

/** Also for a child that has gone, and for the parent, whose entries are those of the brake. */
function listHistory(
  store: Store,
  { domain, before, limit }: scannerV1.ListHistoryRequest,
): scannerV1.ListHistoryResponse {
  const [name, size] = [canonicalName(domain), pageSize(limit)];
  if (name !== store.fact('parent') && !store.children.recall(name)) childNamed(store, name);
  const found = store.trail.page(name, before || Infinity, size + 1);
  const entries = fitting(found.slice(0, size), (entry) => scannerV1.HistoryEntry.encode(entry).length);
  return { entries, more: entries.length < found.length };
}

function pageSize(limit: number): number {
  return Math.min(limit || DEFAULT_PAGE, MAX_PAGE);
}

function fitting<T>(items: readonly T[], sizeOf: (item: T) => number): T[] {
  let bytes = 0;
  const last = items.findIndex((item) => (bytes += sizeOf(item)) >= MAX_PAGE_BYTES);
  return items.slice(0, last < 0 ? undefined : last + 1);
}

function checkPut(
  { delegations, removed }: scannerV1.PutDelegationsRequest,
  parent: Name,
): scannerV1.PutDelegationsRequest {
  if (delegations.length + removed.length > MAX_PUT)
    throw new TextError(`one call takes at most ${MAX_PUT} children`);
  const check = (given: scannerV1.Delegation, at: number): scannerV1.Delegation => {
    try {
      const delegation = normalise(given);
      if (Name.parse(delegation.domain).isBelow(parent)) return delegation;
      throw new TextError(`${quote(delegation.domain)} is not below ${parent.toString()}`);
    } catch (error) {
      throw locate(error, `delegations[${at}]`, TextError);
    }
  };
  return { delegations: delegations.map(check), removed: removed.map(canonicalName) };
}
