import { readFileSync, readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { defineConfig } from 'vitest/config';
import { LongestFirst } from './infra/build/sequencer.js';

const files = ['apps', 'libs', 'infra'].flatMap((folder) =>
  readdirSync(join(import.meta.dirname, folder), { recursive: true })
    .filter((file) => file.endsWith('.test.ts'))
    .map((file) => join(folder, file)),
);

/** Mocks of modules, and OpenTelemetry's global providers, would outlast their file. */
const CHANGES_PROCESS = /\bvi\.(mock|doMock)\(|\.setGlobal|\bstartTracing\b/;
const isolated = files.filter((file) =>
  CHANGES_PROCESS.test(readFileSync(join(import.meta.dirname, file), 'utf8')),
);

export default defineConfig({
  resolve: { tsconfigPaths: true },
  test: {
    projects: [
      // Starting a process costs more than most files' tests, so files take turns in a few processes.
      {
        extends: true,
        test: {
          name: 'shared',
          include: files.filter((file) => !isolated.includes(file)),
          isolate: false,
          setupFiles: ['infra/build/fresh-start.js'],
        },
      },
      { extends: true, test: { name: 'isolated', include: isolated } },
    ],
    sequence: { sequencer: LongestFirst },
    // Time limits are there to end a hang, not to measure speed on a busy machine.
    testTimeout: 60_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000 } },
    // Tests on real servers mostly wait, so even two cores can run four files at once.
    maxWorkers: Math.max(4, availableParallelism() - 1),
    // Runs in the same work tree would all write to one results file.
    cache: false,
  },
});
