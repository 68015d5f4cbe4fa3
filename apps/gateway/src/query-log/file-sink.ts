import { access, constants, open, realpath, rename, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { Control, controlFrame } from './frame-streams.ts';
import type { Sink } from './sink.ts';

/** What clients ask is not for every user of the host. */
const MODE = 0o640;

/** Rejects if `openFile` is sure to, and creates nothing. */
export async function checkFile(path: string): Promise<void> {
  const status = await stat(path).catch(() => undefined);
  if (status?.isDirectory()) throw new Error('it is a folder');
  await access(status ? path : dirname(path), constants.W_OK);
}

export async function openFile(path: string, isFramed: boolean): Promise<Sink> {
  if (isFramed) await setAside(path);
  const file = await open(path, 'a', MODE);
  const opened = await file.stat();
  let isBegun = !isFramed;
  let hasFailed = false;
  const sink: Sink = {
    async write(octets) {
      const { size } = await file.stat();
      try {
        await file.appendFile(isBegun ? octets : Buffer.concat([controlFrame(Control.START), octets]));
        isBegun = true;
      } catch (error) {
        hasFailed = true;
        // A full disk must not leave half an entry for the next to follow.
        await file.truncate(size).catch(() => undefined);
        throw error;
      }
    },
    async isObsolete() {
      const named = await stat(path).catch(() => undefined);
      return named?.ino !== opened.ino || named.dev !== opened.dev;
    },
    async close() {
      // A file that took nothing stays empty, so that each new attempt does not set one aside.
      if (isFramed && (isBegun || !hasFailed))
        await sink.write(controlFrame(Control.STOP)).catch(() => undefined);
      await file.close().catch(() => undefined);
    },
  };
  return sink;
}

/** A file holds one stream, and readers stop at its end. So an earlier one is kept under another name. */
async function setAside(path: string): Promise<void> {
  const status = await stat(path).catch(() => undefined);
  if (!status?.isFile() || status.size === 0) return;
  const real = await realpath(path);
  await rename(real, `${real}.${new Date().toISOString().replace(/[-:]/g, '')}`);
}
