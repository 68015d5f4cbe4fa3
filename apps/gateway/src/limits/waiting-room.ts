/** The last quarter of the room is kept for light clients, so that a few heavy ones cannot fill it. */
const SHARE_OPEN_TO_ALL = 0.75;

/** More than a browser has open while it loads a page. */
const LIGHT_CLIENT_QUERIES = 32;

export type Admission = 'admitted' | 'client-limit' | 'total-limit';

/** Counts the queries that wait for an iterator, which are all that a client can make the gateway hold. */
export class WaitingRoom {
  size = 0;
  private readonly byClient = new Map<string, number>();

  constructor(
    private readonly total: number,
    private readonly perClient: number,
  ) {}

  enter(client: string): Admission {
    const own = this.byClient.get(client) ?? 0;
    if (own >= this.perClient) return 'client-limit';
    if (this.size >= this.total * (own < LIGHT_CLIENT_QUERIES ? 1 : SHARE_OPEN_TO_ALL)) return 'total-limit';
    this.byClient.set(client, own + 1);
    this.size++;
    return 'admitted';
  }

  leave(client: string): void {
    const own = this.byClient.get(client) ?? 0;
    if (own > 1) this.byClient.set(client, own - 1);
    else this.byClient.delete(client);
    this.size--;
  }
}
