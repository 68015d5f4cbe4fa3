/** What `make` gave when this `id` was first asked for. */
export function once<T>(made: Map<string, T>, id: string, make: () => T): T {
  const value = made.get(id) ?? make();
  made.set(id, value);
  return value;
}
