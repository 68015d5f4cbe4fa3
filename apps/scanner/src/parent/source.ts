import type { Name, ResourceRecord } from '@zonecut/wire';

/** Somewhere that the parent's records can be read, any number of times. */
export interface ParentSource {
  /** For messages: a path, or a server. */
  readonly description: string;
  /**
   * Hands over each record, in any order, and resolves with the zone's origin only if that was all of the zone.
   * If `take` throws an error about the data, the source adds where the record stood.
   */
  read(take: (record: ResourceRecord) => void, signal?: AbortSignal): Promise<Name>;
}
