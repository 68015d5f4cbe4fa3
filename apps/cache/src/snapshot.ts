/** Carries a shard across a clean restart. The cache is an accelerator, so every failure is only a warning. */

import type { Config } from '@zonecut/config';
import type { cacheV1 } from '@zonecut/contracts';
import { Folder } from '@zonecut/storage';
import type { Telemetry } from '@zonecut/telemetry';
import { createHash } from 'node:crypto';
import { type FileHandle, open, readFile, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Shard } from './shard.ts';
import { type Label, decodeSnapshot, encodeSnapshot } from './snapshot-file.ts';

/** Half of the time that a process has to stop. */
const MAX_SAVE_MS = 10_000;

/** Items expire at instants, so a clock that has gone back would prolong them. This much is a step of NTP's. */
const MAX_CLOCK_STEP_MS = 60_000;

type Owner = Omit<Label, 'savedAt'>;

export class Snapshot {
  private readonly folder: Folder;
  private readonly name: string;
  private readonly path: string;

  constructor(
    dataDir: string,
    private readonly owner: Owner,
    private readonly log: Telemetry['log'],
    private readonly now: () => number,
  ) {
    this.folder = new Folder(join(dataDir, 'cache'));
    this.name = `${owner.shard}.snapshot`;
    this.path = this.folder.pathOf(this.name);
  }

  /** Uses the file up: after a crash, it would bring back what has been flushed since it was read. */
  async restore(shard: Shard): Promise<void> {
    let file: FileHandle | undefined;
    try {
      file = await open(this.path);
      const { label, requests } = await decodeSnapshot(file);
      this.checkOwn(label);
      await rm(this.path);
      for await (const request of requests) shard.store(request);
      this.log.info({ file: this.path, items: shard.shelf.count }, 'the cache is warm from its snapshot');
    } catch (error) {
      if (!isAbsence(error)) await this.setAside((error as Error).message);
    } finally {
      await file?.close();
    }
  }

  async save(shard: Shard): Promise<void> {
    if (shard.shelf.count === 0) return;
    try {
      await this.folder.create();
      const label = { ...this.owner, savedAt: this.now() };
      await this.folder.write(this.name, encodeSnapshot(label, this.whileInTime(shard.contents())));
    } catch (error) {
      this.log.warn(`the cache's snapshot was not saved: ${(error as Error).message}`);
    }
  }

  async discard(): Promise<void> {
    await rm(this.path).catch((error: unknown) => {
      if (!isAbsence(error)) this.log.warn(`an old snapshot cannot be removed: ${(error as Error).message}`);
    });
  }

  private checkOwn({ shard, settings, savedAt }: Label): void {
    if (shard !== this.owner.shard) throw new Error(`it is of the shard ${shard}`);
    if (settings !== this.owner.settings) throw new Error('it was made under other settings');
    if (savedAt > this.now() + MAX_CLOCK_STEP_MS)
      throw new Error('it is from the future; is the clock right?');
  }

  private async setAside(cause: string): Promise<void> {
    const movedTo = `${this.path}.rejected`;
    const where = await rename(this.path, movedTo).then(
      () => ({ movedTo }),
      () => ({}),
    );
    this.log.warn({ file: this.path, ...where }, `the cache's snapshot is not used: ${cause}`);
  }

  private *whileInTime<T extends Partial<cacheV1.StoreRequest>>(items: Iterable<T>): Generator<T> {
    const until = this.now() + MAX_SAVE_MS;
    for (const item of items) {
      if (this.now() > until) {
        this.log.warn(`the snapshot has only what took ${MAX_SAVE_MS / 1000} s to save`);
        return;
      }
      yield item;
    }
  }
}

function isAbsence(error: unknown): boolean {
  const { code } = error as NodeJS.ErrnoException;
  return code === 'ENOENT' || code === 'ENOTDIR';
}

/**
 * A digest of the settings that decide whom the resolver asks and what it believes. An operator who changes one
 * and restarts expects the old answers to go. They are named, so that a release with a new key starts warm.
 */
export async function digestOfSettings({ iterator, cache }: Config): Promise<string> {
  const textOf = (path: string): Promise<string> => readFile(path, 'latin1').catch(() => path);
  const settings = [
    iterator.rootHints && (await textOf(iterator.rootHints)),
    iterator.trustAnchors && (await Promise.all(iterator.trustAnchors.map(textOf))),
    [iterator.negativeTrustAnchors, iterator.sha1, iterator.revalidation, iterator.deleg],
    [iterator.forward, iterator.stub, iterator.localZones, iterator.allowLoopback],
    [
      iterator.delegationOnly,
      iterator.delegationOnlyRoot,
      iterator.delegationOnlyZones,
      iterator.delegationOnlyOneLabel,
    ],
    [cache.maxTtl, cache.maxNegativeTtl, cache.serveStale, cache.maxStale],
  ];
  return createHash('sha256').update(JSON.stringify(settings)).digest('hex');
}
