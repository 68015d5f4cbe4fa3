import { useEffect, useState } from 'preact/hooks';
import type { Calls, RequestOf, ResponseOf } from '../src/views.ts';

/** Longer than the console waits for any service. */
const TIMEOUT_MS = 35_000;

export const LIVE_MS = 2000;

const TOKEN_ITEM = 'zonecut-token';

/** The status is 0 if there was no response. */
export class CallError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Kept for this tab only. Unlike a cookie, it is never sent unasked. */
export function useToken(): [string | null, (token: string | null) => void] {
  const [token, setToken] = useState(sessionStorage.getItem(TOKEN_ITEM));
  const keep = (next: string | null): void => {
    if (next === null) sessionStorage.removeItem(TOKEN_ITEM);
    else sessionStorage.setItem(TOKEN_ITEM, next);
    setToken(next);
  };
  return [token, keep];
}

/** Rejects with a `CallError`. */
export async function call<C extends keyof Calls>(name: C, request: RequestOf<C>): Promise<ResponseOf<C>> {
  const token = sessionStorage.getItem(TOKEN_ITEM);
  try {
    const response = await fetch(`api/${name}`, {
      method: 'POST',
      headers: {
        'Content-Type': 'application/json',
        ...(token !== null && { Authorization: `Bearer ${token}` }),
      },
      body: JSON.stringify(request),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    if (!response.ok) throw new CallError(response.status, (await response.text()).trim());
    return (await response.json()) as ResponseOf<C>;
  } catch (error) {
    throw error instanceof CallError ? error : new CallError(0, 'the console does not answer');
  }
}

export interface Asked<T> {
  /** The last that came. It stays while the next is awaited, and if only a refresh has failed. */
  readonly data?: T;
  readonly error?: CallError;
  readonly busy: boolean;
  readonly reload: () => void;
}

interface Outcome<T> extends Pick<Asked<T>, 'data' | 'error'> {
  readonly key?: string;
  readonly attempt?: number;
}

/** Calls whenever the request changes, and again every `everyMs` while the tab can be seen. */
export function useCall<C extends keyof Calls>(
  name: C,
  request: RequestOf<C> | undefined,
  everyMs?: number,
): Asked<ResponseOf<C>> {
  const key = request && JSON.stringify(request);
  const [attempt, setAttempt] = useState(0);
  const [outcome, setOutcome] = useState<Outcome<ResponseOf<C>>>({});

  useEffect(() => {
    if (!request) return undefined;
    let isCurrent = true;
    let timer: number | undefined;
    const schedule = (): void => {
      if (everyMs) timer = setTimeout(() => (document.hidden ? schedule() : ask()), everyMs);
    };
    const settle = (result: Outcome<ResponseOf<C>>): void => {
      if (!isCurrent) return;
      setOutcome((last) => ({
        data: everyMs && last.key === key ? last.data : undefined,
        ...result,
        key,
        attempt,
      }));
      schedule();
    };
    const ask = (): void => {
      call(name, request).then(
        (data) => settle({ data }),
        (error: unknown) => settle({ error: error as CallError }),
      );
    };
    ask();
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [name, key, attempt, everyMs]);

  const reload = (): void => setAttempt((count) => count + 1);
  if (!request) return { busy: false, reload };
  return {
    data: outcome.data,
    error: outcome.error,
    busy: outcome.key !== key || outcome.attempt !== attempt,
    reload,
  };
}
