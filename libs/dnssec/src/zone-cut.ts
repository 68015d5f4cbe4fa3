import { RRType, type Name } from '@zonecut/wire';

/** The name whose zone holds this RRset: a DS set lives on the parent's side of a cut (RFC 4035 §2.4). */
export function holderOf(name: Name, type: number): Name {
  return type === RRType.DS ? name.parent() : name;
}
