import { onTestFinished } from 'vitest';
import { createFolder, removeFolder } from './programs.ts';

/** Stops what is being started when the current test ends, however it ends. */
export async function duringTest<T extends { stop(): Promise<unknown> }>(starting: Promise<T>): Promise<T> {
  const started = await starting;
  onTestFinished(async () => {
    await started.stop();
  });
  return started;
}

/** An empty folder that lasts as long as the current test. */
export async function scratchFolder(): Promise<string> {
  const folder = await createFolder('scratch');
  onTestFinished(() => removeFolder(folder));
  return folder;
}
