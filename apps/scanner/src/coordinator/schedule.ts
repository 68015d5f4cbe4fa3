/** Which child is scanned when, and the leases on those that are out. */

import type { scannerV1 } from '@zonecut/contracts';
import { randomUUID } from 'node:crypto';
import type { Child, Request } from '../state/child.ts';
import type { Store } from '../state/store.ts';

/** Leases beyond `scanner.maxJobs` for requested scans, so that they never wait for room during a run. */
const RESERVED_JOBS = 100;

/** Rows that one write may touch. That takes about 10 ms, for which a query may be kept waiting. */
export const SLICE = 100;

/** All children fall due together, so that the brake can judge a run as a whole. */
export function runStart(store: Store, now: number): number {
  const [epoch, interval] = [store.fact('epoch'), store.settings.interval * 1000];
  return epoch + Math.floor((now - epoch) / interval) * interval;
}

export function nextRun(store: Store, now: number): number {
  return runStart(store, now) + store.settings.interval * 1000;
}

/** Requests that wait are merged. A scan that is out may have missed the news, so another follows it. */
export function request(child: Child, wish: Request): void {
  const earlier = child.request;
  child.request = {
    ...wish,
    at: earlier?.at ?? wish.at,
    full: wish.full === true || earlier?.full,
    reportTo: wish.reportTo ?? earlier?.reportTo,
  };
}

/** Makes the report of a scan that is out stale. Whoever asked for that scan gets another. */
export function revokeLease(child: Child): void {
  if (child.lease?.request) request(child, child.lease.request);
  child.lease = undefined;
}

/** A lease that is renewed keeps its ID, so the first report counts, even from a worker that was only slow. */
export function lease(store: Store, child: Child, now: number): scannerV1.Assignment {
  const until = now + store.settings.lease * 1000;
  child.lease = child.lease ? { ...child.lease, until } : { id: randomUUID(), until, request: child.request };
  if (child.lease.request === child.request) child.request = undefined;
  store.children.save(child);
  const {
    delegation,
    recollection,
    approved = '',
    lease: { id, request: wish },
  } = child;
  return { job: { id, delegation, recollection, approved, full: wish?.full ?? false }, expiresAt: until };
}

/** Some more jobs, as far as there is room: requested scans first, then the schedule. */
export function leaseDue(store: Store, now: number): scannerV1.Assignment[] {
  const { children, settings } = store;
  const room = (most: number): number => Math.max(0, Math.min(SLICE, most - children.leases));
  const issue = (child: Child): scannerV1.Assignment => lease(store, child, now);
  const asked = children.asked(room(settings.maxJobs + RESERVED_JOBS)).map(issue);
  return [...asked, ...children.due(now, room(settings.maxJobs)).map(issue)];
}

/** A child whose lease ran out goes to the back, so that one that never reports cannot hold up a run's changes. */
export function renewExpired(store: Store, now: number): scannerV1.Assignment[] {
  const delayed = (wish: Request | undefined): Request | undefined => wish && { ...wish, at: now };
  return store.children.leasedUntil(now, SLICE).map((child) => {
    child.dueAt = Math.max(child.dueAt, now);
    child.request = delayed(child.request);
    child.lease &&= { ...child.lease, request: delayed(child.lease.request) };
    return lease(store, child, now);
  });
}

/** Some of the leases from before a restart, whose jobs may never have reached the queue or have gone with it. */
export function renewInherited(store: Store, startedAt: number, now: number): scannerV1.Assignment[] {
  const lastUntil = startedAt - 1 + store.settings.lease * 1000;
  return store.children
    .leasedUntil(lastUntil, SLICE)
    .map((child) => lease(store, child, Math.max(now, startedAt)));
}

/** After `scanner.interval` was shortened or the clock set back. Returns whether there may be more. */
export function pullForward(store: Store, now: number): boolean {
  const dueAt = nextRun(store, now);
  const late = store.children.dueAfter(dueAt, SLICE);
  for (const child of late) store.children.save({ ...child, dueAt });
  return late.length === SLICE;
}
