/** What each server said, and the rules of RFC 9975 §3 that hold for CDS and CSYNC alike. */

import type { scannerV1 } from '@zonecut/contracts';
import { isGivenUp, noteSilence } from './back-off.ts';
import { rule, type Case, type Ruling } from './case.ts';
import { listOf, sentence } from './wording.ts';

/** `server` is a name and one of its addresses. */
export interface Answered<T> {
  readonly kind: 'answered';
  readonly server: string;
  readonly said: T;
}

/** A silent server gave no authoritative response. An invalid one gave a response that cannot be believed. */
export interface Failed {
  readonly kind: 'silent' | 'invalid';
  readonly server: string;
  readonly problem: string;
  /** It had answered part of what it was asked. */
  readonly isPartial: boolean;
}

export type Testimony<T> = Answered<T> | Failed;

export interface Hearing<T> {
  readonly answered: readonly Answered<T>[];
  readonly invalid: readonly Failed[];
  /** Silent, with retries to come. */
  readonly awaited: readonly Failed[];
  /** Silent throughout the retries. */
  readonly givenUp: readonly Failed[];
  readonly silences: readonly scannerV1.Silence[];
}

export function hear<T>(testimonies: readonly Testimony<T>[], subject: Case): Hearing<T> {
  const failed = testimonies.filter((testimony) => testimony.kind !== 'answered');
  const silent = failed.filter(({ kind }) => kind === 'silent');
  const silences = silent.map(({ server }) => noteSilence(server, subject));
  const over = silences.filter((silence) => isGivenUp(silence, subject.policy)).map(({ server }) => server);
  const gone = silent.filter(({ server }) => over.includes(server));
  // What such a server did say may be a dissent, so it cannot be left out.
  const selective = gone
    .filter(({ isPartial }) => isPartial)
    .map((each) => ({ ...each, problem: `it keeps answering only some queries (${each.problem})` }));
  return {
    answered: testimonies.filter((testimony) => testimony.kind === 'answered'),
    invalid: [...failed.filter(({ kind }) => kind === 'invalid'), ...selective],
    awaited: silent.filter(({ server }) => !over.includes(server)),
    givenUp: gone.filter(({ isPartial }) => !isPartial),
    silences,
  };
}

/** Aborts if two servers differ in `valueOf`. `describe` continues a sentence that starts with a server. */
export function dissent<T>(
  answered: readonly Answered<T>[],
  describe: (said: T) => string,
  valueOf: (said: T) => unknown = describe,
): Ruling | undefined {
  const [first, ...others] = answered;
  if (!first) return undefined;
  const expected = JSON.stringify(valueOf(first.said));
  const other = others.find(({ said }) => JSON.stringify(valueOf(said)) !== expected);
  if (!other) return undefined;
  const [ours, theirs] = [describe(first.said), describe(other.said)];
  const contrast = ours === theirs ? `${theirs} with different content` : theirs;
  const reason = `The name servers disagree: ${first.server} ${ours}, but ${other.server} ${contrast}`;
  return rule('INCONSISTENT', sentence(reason));
}

/** A server that responds is never left out, however wrong it is: it may be the child's other provider. */
export function disbelief({ invalid: [first] }: Hearing<unknown>): Ruling | undefined {
  if (!first) return undefined;
  const reason = `The answers of ${first.server} cannot be accepted: ${first.problem}`;
  return { ...rule('REJECTED', sentence(reason)), retry: true };
}

export function waiting(
  { awaited }: Hearing<unknown>,
  details?: Partial<scannerV1.Decision>,
): Ruling | undefined {
  if (awaited.length === 0) return undefined;
  const reason = `Every name server must be heard before a change, and there is ${noAnswerFrom(awaited)}.`;
  return rule('PENDING', reason, details);
}

/** For a hearing in which nobody answered. */
export function unheard(hearing: Hearing<unknown>): Ruling {
  if (hearing.givenUp.length === 0 && hearing.awaited.length === 0)
    return rule('REJECTED', 'The delegation has no name server to ask.');
  return waiting(hearing) ?? rule('REJECTED', `After all retries there is ${noAnswerFrom(hearing.givenUp)}.`);
}

/** Who stands behind a change. */
export function consensus({ answered, givenUp }: Hearing<unknown>): string {
  const few = [
    'The one server address that answered asks for it.',
    'Both server addresses that answered agree.',
  ];
  const agreed = few[answered.length - 1] ?? `All ${answered.length} server addresses that answered agree.`;
  if (givenUp.length === 0) return agreed;
  return sentence(`${agreed} Left out after all retries: ${listOf(givenUp.map(({ server }) => server))}`);
}

/** One response is enough: the others could only agree, or make the state inconsistent. */
export function statusQuo(finding: string, { answered, awaited, givenUp }: Hearing<unknown>): Ruling {
  const silent = [...awaited, ...givenUp];
  if (silent.length > 0)
    return rule('UNCHANGED', `${finding} There is ${noAnswerFrom(silent)}, which cannot alter that.`);
  // That one may lag. It is not named, or the reason would differ from scan to scan.
  return rule('UNCHANGED', answered.length === 1 ? `${finding} Only one server address was asked.` : finding);
}

export function noAnswerFrom(silent: readonly Failed[]): string {
  return `no answer from ${listOf(silent.map(({ server, problem }) => `${server} (${problem})`))}`;
}
