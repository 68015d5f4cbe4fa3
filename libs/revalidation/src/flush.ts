/** What an operator's flush covers. Tables are keyed by `Name.key` and then anything, so no name need be built. */

import type { Name } from '@zonecut/wire';

export interface Flush {
  readonly name: Name;
  readonly subtree: boolean;
}

export function coversKey({ name, subtree }: Flush, key: string): boolean {
  for (let offset = 0; ; offset += key.charCodeAt(offset) + 1) {
    if (key.startsWith(name.key, offset)) return true;
    if (!subtree || !(key.charCodeAt(offset) > 0)) return false;
  }
}
