/** Items in the order of their last use, linked through the items themselves. */

export interface Linked<T> {
  newer: T | undefined;
  older: T | undefined;
}

export class UseOrder<T extends Linked<T>> {
  oldest: T | undefined;
  private newest: T | undefined;

  add(item: T): void {
    item.older = this.newest;
    item.newer = undefined;
    if (this.newest) this.newest.newer = item;
    else this.oldest = item;
    this.newest = item;
  }

  use(item: T): void {
    if (item === this.newest) return;
    this.remove(item);
    this.add(item);
  }

  remove({ newer, older }: T): void {
    if (newer) newer.older = older;
    else this.newest = older;
    if (older) older.newer = newer;
    else this.oldest = newer;
  }

  newestFirst(): T[] {
    const items: T[] = [];
    for (let item = this.newest; item; item = item.older) items.push(item);
    return items;
  }
}
