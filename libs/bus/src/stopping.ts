/** Book-keeping for stopping without dropping work. */

import type { Stoppable } from './bus.ts';

/** Counts the calls that a server has taken and not yet answered. */
export class WorkInHand {
  private count = 0;
  private readonly waiting: (() => void)[] = [];

  add(work: Promise<unknown>): void {
    this.count++;
    work.then(this.finish, this.finish);
  }

  async done(): Promise<void> {
    if (this.count > 0) await new Promise<void>((resolve) => this.waiting.push(resolve));
  }

  private readonly finish = (): void => {
    if (--this.count > 0) return;
    while (this.waiting.length > 0) this.waiting.pop()?.();
  };
}

/** The servers, subscribers and consumers of one bus, so that closing it can stop them all. */
export class Registrations {
  private readonly running = new Set<Stoppable>();

  /** `stop` runs once, however often it is asked for. */
  add(stop: () => Promise<void> | void): Stoppable {
    let stopped: Promise<void> | undefined;
    const stopOnce = async (): Promise<void> => {
      await stop();
      this.running.delete(registration);
    };
    const registration: Stoppable = { stop: () => (stopped ??= stopOnce()) };
    this.running.add(registration);
    return registration;
  }

  async stopAll(): Promise<void> {
    await Promise.all([...this.running].map((registration) => registration.stop()));
  }
}
