/** Keeps one zone in the catalog in step with its files, and its signatures fresh. */

import { ConfigError } from '@zonecut/config';
import type { Telemetry } from '@zonecut/telemetry';
import type { Catalog } from './answer/catalog.ts';
import type { ConfiguredZone } from './configured-zone.ts';
import { SourceFiles } from './zone/source-files.ts';
import type { Zone } from './zone/zone.ts';

/** A `stat` for each file, and soon enough for someone who is watching. */
const INTERVAL_MS = 1000;

/** So every signature that is served has three quarters of its life left for caches. */
const RESIGN_AFTER_SHARE = 1 / 4;

export interface UpkeepParts {
  readonly catalog: Catalog;
  readonly signatureLifetime: number;
  readonly log: Telemetry['log'];
}

export class Upkeep {
  /** Whether the files have been refused, so that an older version is in force. */
  isOutdated = false;
  private files = new SourceFiles();
  private inForce: { readonly plain: Zone; readonly signedAt: number } | undefined;
  private isReloadAsked = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly source: ConfiguredZone,
    private readonly parts: UpkeepParts,
  ) {}

  /** Throws a `ConfigError` if the zone cannot be served. */
  async start(): Promise<void> {
    await this.load();
    this.timer = setTimeout(() => void this.poll(), INTERVAL_MS).unref();
  }

  /** Reads the files at the next poll, changed or not. */
  reload(): void {
    this.isReloadAsked = true;
  }

  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private async poll(): Promise<void> {
    const { log } = this.parts;
    try {
      if (this.isReloadAsked || (await this.files.haveChanged())) await this.load();
      else if (this.inForce && this.isDue(this.inForce.signedAt)) await this.install(this.inForce.plain);
    } catch (error) {
      if (error instanceof ConfigError) log.error(`${error.message}; the zone in force stays`);
      else
        log.error({ err: error, zone: this.source.apex }, 'the zone in force stays, after an internal error');
    }
    this.timer?.refresh();
  }

  /** By the wall clock, as validators judge. It may jump either way. */
  private isDue(signedAt: number): boolean {
    const { signatureLifetime } = this.parts;
    const age = (Date.now() - signedAt) / 1000;
    return this.source.signs && (age < 0 || age >= signatureLifetime * RESIGN_AFTER_SHARE);
  }

  private async load(): Promise<void> {
    this.isReloadAsked = false;
    this.files = new SourceFiles();
    const plain = await this.source.read(this.files.add).catch((error: unknown) => {
      this.isOutdated = true;
      throw error;
    });
    await this.install(plain);
    this.isOutdated = false;
    this.parts.log.info({ zone: plain.apex, rrsets: plain.rrsets.length }, 'zone loaded');
  }

  private async install(plain: Zone): Promise<void> {
    const signedAt = Date.now();
    this.parts.catalog.install(await this.source.prepare(plain, signedAt));
    this.inForce = { plain, signedAt };
  }
}
