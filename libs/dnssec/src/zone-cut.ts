import { isDelegType, RRType, type Name } from '@zonecut/wire';

/** Types that the parent holds at a cut (RFC 4035 §2.4, draft-ietf-dnsop-delext §5.3). */
export function isParentSide(type: number): boolean {
  return type === RRType.DS || isDelegType(type);
}

/** The name whose zone holds this RRset. */
export function holderOf(name: Name, type: number): Name {
  return isParentSide(type) ? name.parent() : name;
}
