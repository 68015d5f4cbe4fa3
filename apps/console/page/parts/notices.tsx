import type { ComponentChildren, JSX } from 'preact';
import type { Asked, CallError } from '../api.ts';

const ABSENT = 503;

/** What to do about each service that is not running. */
const ADVICE = {
  iterator: 'Start one on this bus with "zonecut run iterator".',
  scanner:
    'It keeps a parent zone\'s DS, NS and glue records current. Name the parent zone in the scanner section of the configuration and restart, or run "zonecut run scanner" on this bus.',
  translog:
    'It keeps the proof when a parent signs what belongs to a child. Set translog.enabled and restart, or run "zonecut run translog" on this bus.',
  codec: 'Start one on this bus with "zonecut run codec".',
};

type Service = keyof typeof ADVICE;

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): JSX.Element {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

export function Trouble({ error, service }: { error: CallError; service?: Service }): JSX.Element {
  if (service && error.status === ABSENT)
    return (
      <div class="card">
        <Empty title={`No ${service} is running`}>{ADVICE[service]}</Empty>
      </div>
    );
  return (
    <p class="notice bad" role="alert">
      {error.message}
    </p>
  );
}

/** Shows what a call gave, or why it gave nothing. What is out of date is dimmed. */
export function Result<T>({
  of,
  service,
  children,
}: {
  of: Asked<T>;
  service?: Service;
  children: (data: T) => ComponentChildren;
}): JSX.Element {
  const { data, error, busy } = of;
  return (
    <>
      {error && <Trouble error={error} service={service} />}
      {data && (
        <div class={error || busy ? 'stack outdated' : 'stack'} aria-busy={busy}>
          {children(data)}
        </div>
      )}
      {busy && <div class="progress" role="progressbar" aria-label="Waiting" />}
    </>
  );
}
