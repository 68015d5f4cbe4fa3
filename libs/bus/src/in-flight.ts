/** Work that is under way, by key, so that whoever needs the same can share it. */

export class InFlight<T extends { readonly outcome: Promise<unknown> }> {
  /**
   * A busy `Map` leaves a trail of its earlier tables, which only a full collection frees. Whatever they point to
   * would live as long, so they get boxes that are emptied.
   */
  private readonly boxes = new Map<string, { work: T | undefined }>();

  get(key: string): T | undefined {
    return this.boxes.get(key)?.work;
  }

  /** It leaves the table when its outcome settles, before anybody else hears of that. */
  add(key: string, work: T): T {
    const box: { work: T | undefined } = { work };
    const leave = (): void => {
      box.work = undefined;
      this.boxes.delete(key);
    };
    this.boxes.set(key, box);
    work.outcome.then(leave, leave);
    return work;
  }

  all(): T[] {
    return [...this.boxes.values()].map(({ work }) => work).filter((work) => work !== undefined);
  }

  /** Resolves once the work that is now in the table has ended. */
  async landed(): Promise<void> {
    await Promise.allSettled(this.all().map(({ outcome }) => outcome));
  }
}
