/** QNAME minimisation (RFC 9156): which ancestor of a name to ask about next. */

import type { Name } from '@zonecut/wire';

/** The values that §2.3 recommends: a name of 100 labels must not cost 100 queries. */
const MAX_MINIMISE_COUNT = 10;
const MINIMISE_ONE_LAB = 4;

/**
 * `exposed` is the number of labels known to lie within the zone being asked, and `step` counts from 0.
 * Undefined means that it is time for the real question.
 */
export function nextProbe(name: Name, exposed: number, step: number): Name | undefined {
  const hidden = name.labelCount - exposed;
  const share = Math.floor(hidden / Math.max(1, MAX_MINIMISE_COUNT - step));
  const added = step < MINIMISE_ONE_LAB ? 1 : Math.max(1, share);
  if (added >= hidden) return undefined;
  // Underscore labels mark services, not administrative boundaries.
  const areServices =
    name.firstLabel.startsWith('_') &&
    name
      .labels()
      .slice(0, hidden)
      .every((label) => label.startsWith('_'));
  return areServices ? undefined : name.suffix(exposed + added);
}
