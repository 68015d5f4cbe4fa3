/** Pinning a process to a core, and reading what it has used. */

import { readFileSync } from 'node:fs';
import { Program, type RunOptions } from '../src/programs.ts';

export const LOAD_CORE = 0;
export const RESOLVER_CORE = 1;

/** The unit of times in /proc, on every architecture that Node runs on. */
const TICKS_PER_SECOND = 100;

export function pinned(
  core: number,
  command: string,
  args: readonly string[],
  options?: RunOptions,
): Program {
  return new Program('taskset', ['--cpu-list', String(core), command, ...args], options);
}

/** User and system time of all threads. */
export function cpuSeconds(programs: readonly Program[]): number {
  return total(programs, 'stat', (stat) => {
    const [user, system] = stat
      .slice(stat.lastIndexOf(')') + 2)
      .split(' ')
      .slice(11, 13);
    return (Number(user) + Number(system)) / TICKS_PER_SECOND;
  });
}

/** The most that each has had resident. */
export function peakMegabytes(programs: readonly Program[]): number {
  return total(programs, 'status', (status) => (Number(/VmHWM:\s+(\d+)/.exec(status)?.[1]) * 1024) / 1e6);
}

function total(programs: readonly Program[], file: string, read: (text: string) => number): number {
  return programs.reduce(
    (sum, program) => sum + read(readFileSync(`/proc/${program.pid}/${file}`, 'utf8')),
    0,
  );
}
