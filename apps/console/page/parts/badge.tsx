import type { ComponentChildren, JSX } from 'preact';
import type { Check, Instance, Security, Verdict } from '../../src/views.ts';

export type Tone = 'good' | 'warn' | 'bad' | 'info' | 'plain';

type State = Security | Verdict | Instance['health'] | Check['outcome'];

export const TONES: Record<State, Tone> = {
  secure: 'good',
  insecure: 'warn',
  bogus: 'bad',
  unvalidated: 'plain',
  unscanned: 'plain',
  unchanged: 'good',
  update: 'info',
  delete: 'info',
  pending: 'warn',
  inconsistent: 'bad',
  rejected: 'bad',
  healthy: 'good',
  degraded: 'warn',
  silent: 'bad',
  stopped: 'plain',
  verified: 'good',
  failed: 'bad',
  unchecked: 'warn',
};

/** Colour only ever repeats what the words say. */
export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }): JSX.Element {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function StateBadge({ state }: { state: State }): JSX.Element {
  return <Badge tone={TONES[state]}>{state}</Badge>;
}
