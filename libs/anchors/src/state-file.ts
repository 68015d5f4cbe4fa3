/** What RFC 5011 has learnt about each anchored zone, kept across restarts in one JSON file. */

import { ConfigError } from '@zonecut/config';
import type { TrustPoint, DelegationSigner } from '@zonecut/dnssec';
import { decodeText, DS, formatRdata, parseRdata, RRType } from '@zonecut/wire';
import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { z } from 'zod';

const FORMAT_VERSION = 1;

export interface StoredPoint extends TrustPoint {
  /** The configured anchors that this state grew from. */
  readonly configured: readonly DelegationSigner[];
}

export function signerText(signer: DelegationSigner): string {
  return formatRdata(RRType.DS, DS.encode(signer));
}

const signer = z.codec(z.string(), z.custom<DelegationSigner>(), {
  decode: (text) => DS.decode(parseRdata(RRType.DS, text)),
  encode: signerText,
});
const instant = z.codec(z.iso.datetime(), z.number(), {
  decode: (text) => Date.parse(text),
  encode: (time) => new Date(time).toISOString(),
});
const signers = z.array(signer);
const stateFile = z.object({
  formatVersion: z.literal(
    FORMAT_VERSION,
    `must be ${FORMAT_VERSION}; a later release may have written the file`,
  ),
  zones: z.record(
    z.string(),
    z.object({
      configured: signers,
      trusted: signers,
      pending: z.array(z.object({ signer, trustedFrom: instant, sponsors: signers })),
      revoked: signers,
    }),
  ),
});

export class StateFile {
  readonly path: string;
  private writing: Promise<unknown> = Promise.resolve();

  constructor(dataDir: string) {
    this.path = join(dataDir, 'trust-anchors.json');
  }

  /** By zone name. Going on without a file that exists could mean trusting a revoked key, so that is an error. */
  async read(): Promise<Record<string, StoredPoint>> {
    try {
      return stateFile.parse(JSON.parse(decodeText(await readFile(this.path)))).zones;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return {};
      throw new ConfigError(
        `${this.path}: ${causeOf(error)}; restore the file, or remove it to start from iterator.trustAnchors`,
      );
    }
  }

  /** Resolves once the state is on disk. A crash leaves the old file or the new one, never a part. */
  write(zone: string, point: StoredPoint): Promise<void> {
    const turn = this.writing.then(async () => this.replace({ ...(await this.read()), [zone]: point }));
    this.writing = turn.catch(() => undefined);
    return turn;
  }

  private async replace(zones: Record<string, StoredPoint>): Promise<void> {
    const state = stateFile.encode({ formatVersion: FORMAT_VERSION, zones } as z.output<typeof stateFile>);
    const draft = `${this.path}.${randomUUID()}`;
    await mkdir(dirname(this.path), { recursive: true });
    try {
      await writeFile(draft, `${JSON.stringify(state, undefined, 2)}\n`, { flush: true });
      await rename(draft, this.path);
    } finally {
      await rm(draft, { force: true });
    }
  }
}

function causeOf(error: unknown): string {
  const issue = error instanceof z.ZodError ? error.issues[0] : undefined;
  if (issue) return `${issue.path.join('.')}: ${issue.message}`;
  return (error instanceof Error ? error.message : String(error)).replace(/\s+/g, ' ');
}
