import { dnsV1 } from '@zonecut/contracts';
import { randomUUID } from 'node:crypto';
import { vi } from 'vitest';

/** A real protobuf message, and a service, on subjects that no other test uses. */
export function freshContracts() {
  const prefix = `test.${randomUUID()}`;
  const Note = { ...dnsV1.ExtendedError, subject: `${prefix}.event.Note` };
  return { Note, Service: { echo: { subject: `${prefix}.Echo`, request: Note, response: Note } } };
}

export const note = (text = '', code = 0) => ({ code, text });

export const fakeLog = () => ({ info: vi.fn(), warn: vi.fn(), error: vi.fn() });

/** Long enough for an overloaded machine. Only a failing test waits this long. */
export const PATIENT = { timeoutMs: 30_000 };

export const eventually = (check) => vi.waitFor(check, { timeout: PATIENT.timeoutMs, interval: 10 });

/** Holds a handler until the test lets it go. */
export function gate() {
  let enter, open;
  const entered = new Promise((resolve) => (enter = resolve));
  const opened = new Promise((resolve) => (open = resolve));
  async function pass(value) {
    enter();
    await opened;
    return value;
  }
  return { entered, open, pass };
}
