// `npm run test:system`: whole deployments under load, which take longer than `npm test` may.

import { defineConfig } from 'vitest/config';

export default defineConfig({
  resolve: { tsconfigPaths: true },
  test: {
    include: ['{apps,libs,infra}/**/test/**/*.system.ts'],
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 30_000 } },
    // Each runs a dozen processes, and some must meet a client's deadline.
    fileParallelism: false,
    cache: false,
  },
});
