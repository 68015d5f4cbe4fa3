// In Node 20, `{ ...a, b }` gives each result a hidden class of its own if `a` lacks `b`. That takes 2 µs, and
// defeats the inline caches of all code that meets the object. A spread that is not the first does no such thing,
// so the bundle has `{ ...{}, ...a, b }`, which means the same.

import { readFileSync } from 'node:fs';

/** As Prettier lays it out. */
const FIRST_SPREAD = /\{(?=\s+\.\.\.)/g;

export const plainSpreads = {
  name: 'plain-spreads',
  setup(bundler) {
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
      // Generated code holds the console's page in strings.
      if (path.includes('/generated/')) return undefined;
      return { contents: readFileSync(path, 'utf8').replace(FIRST_SPREAD, '{ ...{},'), loader: 'ts' };
    });
  },
};
