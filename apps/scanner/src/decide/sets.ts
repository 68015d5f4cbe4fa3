/** Sets of records, as sorted lists of their text. */

export function setOf(members: Iterable<string>): string[] {
  return [...new Set(members)].sort();
}

export function without(all: readonly string[], these: readonly string[]): string[] {
  return all.filter((member) => !these.includes(member));
}
