/** Pieces of the sentences that give reasons. */

/** Keeps a reason to a few lines. The report's server views hold the rest. */
const MAX_LISTED = 4;

const AND = new Intl.ListFormat('en-GB');

export function listOf(items: readonly string[]): string {
  if (items.length <= MAX_LISTED) return AND.format(items);
  return AND.format([...items.slice(0, MAX_LISTED - 1), `${items.length - MAX_LISTED + 1} more`]);
}

/** "keys 5154 and 31589", from the text of DS records. */
export function keysOf(ds: readonly string[]): string {
  const tags = [...new Set(ds.map((text) => text.slice(0, text.indexOf(' '))))];
  return `${tags.length === 1 ? 'key' : 'keys'} ${listOf(tags)}`;
}

export function instant(milliseconds: number): string {
  return `${new Date(milliseconds).toISOString().slice(0, 19).replace('T', ' ')} UTC`;
}

/** Ends a sentence, unless a domain name has done so already. */
export function sentence(text: string): string {
  return text.endsWith('.') ? text : `${text}.`;
}
