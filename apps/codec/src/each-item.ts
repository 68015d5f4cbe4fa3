import { TextError, locate } from '@zonecut/wire';

/** Converts the items of a list, and names the one that an error is about. */
export function eachItem<T, U>(path: string, items: readonly T[], convert: (item: T) => U): U[] {
  return items.map((item, index) => {
    try {
      return convert(item);
    } catch (error) {
      throw locate(error, `${path}[${index}]`, TextError);
    }
  });
}
