// What the set-up scripts share. They run before anything is installed, so they import only Node's modules.

import { spawn } from 'node:child_process';
import { constants } from 'node:os';
import { join } from 'node:path';
import process from 'node:process';
import { fileURLToPath } from 'node:url';

export const ROOT = join(fileURLToPath(import.meta.url), '../../..');

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/** Ends the script. Its message is all that the user sees. */
export class StepError extends Error {
  constructor(message, status = 1) {
    super(message);
    this.status = status;
  }
}

/**
 * Runs a command to its end, and throws a `StepError` unless it succeeds. A signal that asks this process to
 * stop goes to the command, as `stopWith` if that is given, and then ends the script.
 */
export async function step(command, args, { title, stopWith, ...options } = {}) {
  // Standard output belongs to the caller, which may be `npm pack --json`.
  const child = spawn(command, args, { cwd: ROOT, stdio: ['ignore', 2, 2], ...options });
  let interruption;
  const forward = (signal) => {
    interruption = signal;
    child.kill(stopWith ?? signal);
  };
  for (const signal of STOP_SIGNALS) process.on(signal, forward);
  const outcome = await new Promise((resolve) => {
    child.on('error', (error) => resolve({ error }));
    child.on('exit', (status) => resolve({ status }));
  });
  for (const signal of STOP_SIGNALS) process.off(signal, forward);

  if (interruption) throw new StepError(`Stopped by ${interruption}.`, 128 + constants.signals[interruption]);
  if (outcome.error) throw new StepError(`Cannot run ${command}: ${outcome.error.message}`);
  if (outcome.status !== 0) throw new StepError(`${title ?? [command, ...args].join(' ')} failed.`);
}

export async function main(script) {
  try {
    await script();
  } catch (error) {
    if (!(error instanceof StepError)) throw error;
    process.stderr.write(`${error.message}\n`);
    process.exit(error.status);
  }
}
