/** Runs other people's programs: tools that finish, and daemons that are stopped. */

import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** Only reached when something is wrong, so it is long enough for an overloaded machine. */
const PATIENCE_MS = 60_000;

/** Probes cost processor time, so they get rarer as the wait gets longer. */
const pauseAfter = (waitedMs: number): number => Math.min(15 + waitedMs / 8, 200);

export interface RunOptions {
  readonly cwd?: string;
  /** Added to this process's environment. */
  readonly env?: NodeJS.ProcessEnv;
  readonly input?: string | Uint8Array;
}

export interface Exit {
  /** Null if a signal ended the process. */
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export class Program {
  readonly exited: Promise<Exit>;
  private readonly child: ChildProcessWithoutNullStreams;
  private stdout = '';
  private stderr = '';

  constructor(
    readonly command: string,
    args: readonly string[],
    { cwd, env, input }: RunOptions = {},
  ) {
    // Debian keeps daemons in sbin, which is not on an ordinary user's path.
    const PATH = `${process.env.PATH ?? ''}:/usr/sbin:/sbin`;
    // The kernel ends the program with this process, even if a test never gets to stop it.
    this.child = spawn('setpriv', ['--pdeathsig', 'KILL', command, ...args], {
      cwd,
      env: { ...process.env, PATH, ...env },
    });
    this.child.stdout.setEncoding('utf8').on('data', (text: string) => (this.stdout += text));
    this.child.stderr.setEncoding('utf8').on('data', (text: string) => (this.stderr += text));
    // A program may exit without reading its input.
    this.child.stdin.on('error', () => undefined).end(input);
    this.exited = new Promise((resolve, reject) => {
      this.child.on('error', reject);
      this.child.on('close', (status) => resolve({ status, stdout: this.stdout, stderr: this.stderr }));
    });
  }

  get pid(): number {
    return this.child.pid ?? 0;
  }

  /** Standard output so far, then standard error. */
  get output(): string {
    return this.stdout + this.stderr;
  }

  signal(signal: NodeJS.Signals): void {
    this.child.kill(signal);
  }

  /** Polls until the probe gives something truthy. Failing that, stops the program and shows its output. */
  async waitFor<T>(what: string, probe: () => T | Promise<T>): Promise<NonNullable<T>> {
    const start = performance.now();
    const waited = (): number => performance.now() - start;
    while (this.child.exitCode === null && this.child.signalCode === null && waited() < PATIENCE_MS) {
      const result = await probe();
      if (result) return result;
      await sleep(pauseAfter(waited()));
    }
    await this.stop('SIGKILL');
    throw new Error(`${this.command} did not ${what}:\n${this.output}`);
  }

  /** Safe to repeat. */
  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<Exit> {
    this.signal(signal);
    const timer = setTimeout(() => this.signal('SIGKILL'), PATIENCE_MS);
    return this.exited.finally(() => clearTimeout(timer));
  }
}

/** Resolves with the standard output of a tool that must succeed. */
export async function runTool(
  command: string,
  args: readonly string[],
  options?: RunOptions,
): Promise<string> {
  const { status, stdout, stderr } = await new Program(command, args, options).exited;
  if (status !== 0) throw new Error(`${[command, ...args].join(' ')} failed:\n${stdout}${stderr}`);
  return stdout;
}

export function createFolder(purpose: string): Promise<string> {
  return mkdtemp(join(tmpdir(), `lab-${purpose}-`));
}

export function removeFolder(folder: string): Promise<void> {
  return rm(folder, { recursive: true, force: true, maxRetries: 3 });
}
