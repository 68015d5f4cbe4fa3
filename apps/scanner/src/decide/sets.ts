/** Sets of records, as sorted lists of their text. */

export function setOf(members: Iterable<string>): string[] {
  return [...new Set(members)].sort();
}

export function sameSet(a: readonly string[], b: readonly string[]): boolean {
  return without(a, b).length === 0 && without(b, a).length === 0;
}

export function without(all: readonly string[], these: readonly string[]): string[] {
  return all.filter((member) => !these.includes(member));
}
