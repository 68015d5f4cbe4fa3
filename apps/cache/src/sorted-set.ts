/** Strings in order, for finding the one that comes before another. */
export class SortedSet {
  private readonly members: string[] = [];

  get size(): number {
    return this.members.length;
  }

  add(member: string): void {
    const index = this.countUpTo(member);
    if (this.members[index - 1] !== member) this.members.splice(index, 0, member);
  }

  delete(member: string): void {
    const index = this.countUpTo(member) - 1;
    if (this.members[index] === member) this.members.splice(index, 1);
  }

  /** The last member that is not after `position`. The order is a ring: before the first comes the last. */
  atOrBefore(position: string): string | undefined {
    return this.members.at(this.countUpTo(position) - 1);
  }

  private countUpTo(position: string): number {
    let low = 0;
    let high = this.members.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.members[middle] ?? '') <= position) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
