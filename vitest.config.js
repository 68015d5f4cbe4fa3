import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  resolve: { tsconfigPaths: true },
  test: {
    include: ['{apps,libs,infra}/**/*.test.ts'],
    // Time limits are there to end a hang, not to measure speed on a busy machine.
    testTimeout: 60_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000 } },
    // Tests on real servers mostly wait, so even two cores can run three files at once.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    // Runs in the same work tree would all write to one results file.
    cache: false,
  },
});
