/** The zones in force, and the steps of RFC 1034 §4.3.2 that lie between zones. */

import { Ede, type Name, Rcode } from '@zonecut/wire';
import type { AuthInfo } from '../zone/authinfo.ts';
import type { Zone } from '../zone/zone.ts';
import { type Answer, type Asked, type Served, rejection } from './answer.ts';
import { denialFor } from './denial.ts';
import { answerInZone } from './in-zone.ts';
import { isForParent } from './referral.ts';

/** More than resolvers follow. One that wants more can ask for the last target. */
const MAX_ALIASES = 16;

const NOT_OURS = { code: Ede.NOT_AUTHORITATIVE, text: '' };

export class Catalog {
  private readonly zones = new Map<string, Served>();

  constructor(private readonly authinfo: AuthInfo) {}

  /** Takes the place of the zone's earlier version, between one query and the next. */
  install(zone: Zone): void {
    this.zones.set(zone.apex.key, { zone, denial: denialFor(zone) });
  }

  answer(asked: Asked): Answer {
    let answer = this.step(asked);
    // draft-pp-dnsop-authinfo-00 §2 asks for NXDOMAIN. AA stays clear, since we cannot speak for the name.
    if (!answer)
      return rejection(asked.type === this.authinfo.type ? Rcode.NXDOMAIN : Rcode.REFUSED, NOT_OURS);

    const visited = new Set([asked.name.key]);
    while (answer.next && !visited.has(answer.next.key) && visited.size < MAX_ALIASES) {
      visited.add(answer.next.key);
      const further: Answer | undefined = this.step({ ...asked, name: answer.next });
      if (!further) break;
      // AA is about the first name, and the rcode about the last (RFC 6604 §2, §3).
      answer = {
        ...further,
        authoritative: true,
        answer: [...answer.answer, ...further.answer],
        proof: [...answer.proof, ...further.proof],
      };
    }
    return answer;
  }

  private step(asked: Asked): Answer | undefined {
    const closest = this.closestTo(asked.name);
    const served = closest?.zone.apex.equals(asked.name) ? (this.parentFor(asked) ?? closest) : closest;
    return served && answerInZone(served, asked, this.authinfo);
  }

  /** Without the parent, the child says that it has none (RFC 4035 §3.1.4.1, draft-dnsop-deleg-00 §3.2.2). */
  private parentFor(asked: Asked): Served | undefined {
    const above = this.closestTo(asked.name.parent());
    const match = above?.zone.match(asked.name);
    return match?.kind === 'cut' && isForParent(match.node, asked) ? above : undefined;
  }

  private closestTo(name: Name): Served | undefined {
    for (const { key } of name.lineage()) {
      const served = this.zones.get(key);
      if (served) return served;
    }
    return undefined;
  }
}
