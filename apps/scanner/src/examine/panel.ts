/** Whom to ask about one child, and when to stop (RFC 9975 §3). */

import type { scannerV1 } from '@zonecut/contracts';
import { isFamilyOn, type AddressPolicy } from '@zonecut/upstream';
import type { Testimony } from '../decide/hearing.ts';
import { setOf } from '../decide/sets.ts';
import { glueOf } from '../parent/delegation.ts';
import type { Directory } from './directory.ts';
import { Fault, MAX_ADDRESSES, MAX_NAME_SERVERS } from './limits.ts';
import { viewsOf } from './views.ts';
import { Witness, type Scan } from './witness.ts';

type Question<T> = (witness: Witness) => Promise<T>;

interface Seat {
  readonly name: string;
  /** Empty, with a `problem`, for addresses that could not be found. */
  readonly address: string;
  readonly problem?: string;
}

export class Panel {
  private readonly witnesses = new Map<string, Witness>();
  private first: Promise<Witness | undefined> | undefined;
  private all: Promise<Witness[]> | undefined;

  constructor(
    private readonly scan: Scan,
    private readonly directory: Directory,
    private readonly policy: AddressPolicy,
  ) {}

  get views(): scannerV1.ServerView[] {
    return viewsOf([...this.witnesses.values()]);
  }

  /** Asks one address, and then all the others unless that one confirms the status quo. */
  async hear<T>(question: Question<T>, confirms: (said: T) => boolean): Promise<Testimony<T>[]> {
    const first = this.scan.stopsEarly ? await (this.first ??= this.pickFirst()) : undefined;
    const opening = await first?.testify(question);
    if (opening?.kind === 'answered' && confirms(opening.said)) return [opening];
    const all = await (this.all ??= this.summon(this.scan.subject.delegation));
    return Promise.all(
      all.map(async (witness) => (witness === first && opening) || witness.testify(question)),
    );
  }

  /** Asks every address of a delegation that the child proposes. */
  async tryOut<T>(servers: scannerV1.Delegation, question: Question<T>): Promise<Testimony<T>[]> {
    return Promise.all((await this.summon(servers)).map((witness) => witness.testify(question)));
  }

  /** The address with the shortest line. Glue comes first, as it takes no look-up. */
  private async pickFirst(): Promise<Witness | undefined> {
    const { delegation } = this.scan.subject;
    if (delegation.ns.length > MAX_NAME_SERVERS) return undefined;
    const glued = delegation.ns.flatMap((name) => this.usable(name, glueOf(delegation, name)));
    const seats = glued.length > 0 ? glued : await this.seatsOf(delegation);
    const [best] = seats
      .filter(({ address }) => address !== '')
      .map((seat) => ({ seat, delay: this.scan.courier.delayOf(seat.address) }))
      .sort((a, b) => a.delay - b.delay);
    return best && this.witness(best.seat);
  }

  private async summon(servers: scannerV1.Delegation): Promise<Witness[]> {
    const refuse = (excess: string): Witness[] => [
      new Witness(
        "the domain's name servers",
        '',
        this.scan,
        new Fault('invalid', `there are more than ${excess}`),
      ),
    ];
    if (servers.ns.length > MAX_NAME_SERVERS) return refuse(`${MAX_NAME_SERVERS} of them`);
    const seats = await this.seatsOf(servers);
    return seats.length > MAX_ADDRESSES
      ? refuse(`${MAX_ADDRESSES} addresses`)
      : seats.map((seat) => this.witness(seat));
  }

  /** Glue, and whatever a validating resolver finds. */
  private async seatsOf(servers: scannerV1.Delegation): Promise<Seat[]> {
    const perName = servers.ns.map(async (name): Promise<Seat[]> => {
      const { addresses, problem } = await this.directory.addressesOf(name);
      const seats = this.usable(name, setOf([...glueOf(servers, name), ...addresses]));
      if (problem !== undefined)
        return [...seats, { name, address: '', problem: `its addresses could not be looked up: ${problem}` }];
      return seats.length > 0
        ? seats
        : [{ name, address: '', problem: 'it has no address that can be asked' }];
    });
    return (await Promise.all(perName)).flat();
  }

  /** An address family that the operator has turned off is no failure of the child's. */
  private usable(name: string, addresses: readonly string[]): Seat[] {
    return addresses
      .filter((address) => isFamilyOn(address, this.policy))
      .map((address) => ({ name, address }));
  }

  private witness({ name, address, problem }: Seat): Witness {
    const id = `${name} ${address}`;
    const fault = problem === undefined ? undefined : new Fault('silent', problem);
    const witness = this.witnesses.get(id) ?? new Witness(name, address, this.scan, fault);
    this.witnesses.set(id, witness);
    return witness;
  }
}
