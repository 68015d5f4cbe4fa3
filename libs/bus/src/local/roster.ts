/** Who listens on each subject. Lists are replaced, never changed, so one can be walked while members leave. */
export class Roster<Member extends object> {
  private readonly subjects = new Map<string, { members: readonly Member[]; turn: number }>();

  /** Returns the function that takes the member off again. */
  add(subject: string, member: Member): () => void {
    this.replace(subject, [...this.all(subject), member]);
    return () => {
      const others = this.all(subject).filter((other) => other !== member);
      this.replace(subject, others);
    };
  }

  all(subject: string): readonly Member[] {
    return this.subjects.get(subject)?.members ?? [];
  }

  /** Each member in turn. */
  next(subject: string): Member | undefined {
    const entry = this.subjects.get(subject);
    if (!entry) return undefined;
    entry.turn = (entry.turn + 1) % entry.members.length;
    return entry.members[entry.turn];
  }

  private replace(subject: string, members: readonly Member[]): void {
    if (members.length === 0) this.subjects.delete(subject);
    else this.subjects.set(subject, { members, turn: 0 });
  }
}
