/**
 * Picks up a renewed certificate. The files are read by their paths at intervals: change events miss the
 * swap of a symbolic link above them, as Kubernetes does it, and anything on a network file system.
 */

import { isDeepStrictEqual } from 'node:util';
import type { Telemetry } from '@zonecut/telemetry';
import type { Credentials } from '@zonecut/transport';
import { type Certificate, badFile, parseCertificate, readTexts, untimeliness } from './certificate.ts';

/** Three small reads, and soon enough for someone who is watching. */
const INTERVAL_MS = 1000;

export class Renewal {
  private timer: NodeJS.Timeout | undefined;
  private lastRead: Credentials | undefined;
  private lastComplaint: string | undefined;

  /** If `install` throws, the certificate in force stays. */
  constructor(
    private inForce: Certificate,
    private readonly install: (certificate: Certificate) => Promise<void> | void,
    private readonly log: Telemetry['log'],
  ) {
    this.timer = setTimeout(() => void this.poll(), INTERVAL_MS).unref();
  }

  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private async poll(): Promise<void> {
    try {
      const texts = await readTexts(this.inForce.files);
      // A chain that is being written may look whole between two certificates, so it has to hold still.
      const isSettled = isDeepStrictEqual(texts, this.lastRead);
      this.lastRead = texts;
      if (isSettled && this.timer) await this.consider(texts);
    } catch (error) {
      const { message } = error as Error;
      if (message !== this.lastComplaint) this.log.warn(`${message}; the certificate in force stays`);
      this.lastComplaint = message;
    }
    this.timer?.refresh();
  }

  private async consider(texts: Credentials): Promise<void> {
    const { files } = this.inForce;
    if (!isDeepStrictEqual(texts, this.inForce.texts)) {
      const certificate = await parseCertificate(files, texts);
      const problem = untimeliness(certificate.leaf);
      if (problem) throw badFile(files, 'cert', problem);
      await this.install(certificate);
      this.inForce = certificate;
      this.log.info({ validTo: certificate.leaf.validTo }, 'a renewed certificate is in force');
    }
    this.lastComplaint = undefined;
  }
}
