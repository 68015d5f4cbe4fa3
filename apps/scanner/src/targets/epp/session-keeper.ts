/** One session at a time, kept between changes: registries count both logins and open sessions. */

import { LoginError, type Session } from './session.ts';
import { EppError } from './xml.ts';

/** Shorter than the minutes after which registries and firewalls drop a quiet connection. */
const IDLE_MS = 60_000;

/** Registries lock an account after a few failed logins, which a run of changes would use up at once. */
const LOGIN_PAUSE_MS = 5 * 60_000;

export class SessionKeeper {
  private session: Session | undefined;
  private turn: Promise<unknown> = Promise.resolve();
  private idle: NodeJS.Timeout | undefined;
  private refused: { readonly error: LoginError; readonly until: number } | undefined;
  private stopped = false;

  constructor(private readonly open: () => Promise<Session>) {}

  /** Callers take turns. `read` is tried again if a kept session turns out to be lost; `write` never is. */
  use<Read, Result>(
    read: (session: Session) => Promise<Read>,
    write: (session: Session, found: Read) => Promise<Result>,
  ): Promise<Result> {
    return this.inTurn(async () => {
      if (this.stopped) throw new EppError('the scanner is stopping');
      clearTimeout(this.idle);
      const wasKept = this.session !== undefined;
      const found = await this.withSession(read).catch((error: unknown) => {
        if (wasKept) return this.withSession(read);
        throw error;
      });
      const result = await this.withSession((session) => write(session, found));
      this.idle = setTimeout(() => void this.logOut(), IDLE_MS).unref();
      return result;
    });
  }

  /** Lets the change in hand finish. */
  stop(): Promise<void> {
    this.stopped = true;
    return this.logOut();
  }

  private logOut(): Promise<void> {
    return this.inTurn(async () => {
      clearTimeout(this.idle);
      await this.session?.logOut();
      this.session = undefined;
    });
  }

  private async withSession<T>(work: (session: Session) => Promise<T>): Promise<T> {
    if (this.refused && Date.now() < this.refused.until) throw this.refused.error;
    try {
      this.session ??= await this.open();
      return await work(this.session);
    } catch (error) {
      if (error instanceof LoginError) this.refused = { error, until: Date.now() + LOGIN_PAUSE_MS };
      this.session?.close();
      this.session = undefined;
      throw error;
    }
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.turn.then(work);
    this.turn = result.catch(() => undefined);
    return result;
  }
}
