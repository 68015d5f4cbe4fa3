/** What went wrong with each of a zone's servers, and the one line that sums it up. */

import { Ede, type Name } from '@zonecut/wire';
import { describeZone } from '../delegation.ts';
import { failure, type Failure } from '../failure.ts';

/** With more, the text would not fit a UDP reply. `zonecut explain` shows them all. */
const MAX_SERVERS_NAMED = 3;

export class Complaints {
  private readonly asked = new Map<string, string>();
  private unlocated: Map<string, string> | undefined;
  private skipped: Map<string, string> | undefined;
  private overload: Failure | undefined;

  constructor(private readonly role: 'server' | 'forwarder') {}

  get any(): boolean {
    return this.asked.size > 0;
  }

  /** A later complaint about an address replaces the earlier. */
  about(address: string, text: string): void {
    this.asked.set(address, text);
  }

  aboutSkipped(address: string, text: string): void {
    (this.skipped ??= new Map()).set(address, text);
  }

  aboutHost(host: Name, cause: Failure): void {
    if (cause.cause === 'overload') this.overload = cause;
    this.unlocated ??= new Map();
    if (!this.unlocated.has(host.toString())) this.unlocated.set(host.toString(), cause.text);
  }

  /** Our own lack of room, which must not be held against the zone. */
  aboutUs(text: string): void {
    this.overload = failure('overload', Ede.OTHER, text);
  }

  summary(zone: Name): Failure {
    if (this.overload) return this.overload;
    // Once some address was tried, failing to find yet more is beside the point.
    const all = [
      ...(this.asked.size > 0 ? this.asked : [...(this.skipped ?? []), ...(this.unlocated ?? [])]),
    ];
    const named = all.slice(0, MAX_SERVERS_NAMED).map(([server, text]) => `${server} ${text}`);
    if (all.length > named.length) named.push(`and ${all.length - named.length} more`);
    const details = named.length > 0 ? named.join('; ') : 'none could be asked in time';
    return failure(
      'unanswered',
      Ede.NO_REACHABLE_AUTHORITY,
      `no ${this.role} of ${describeZone(zone)} answered: ${details}`,
    );
  }
}
