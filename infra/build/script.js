// Bundles a program as the script that launcher.js runs: one function, which is given what only modules have.

import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { plainSpreads } from './spreads.js';

const IMPORTS_AND_BODY = /^([^]*^import [^;]*;)([^]*)$/m;

/** A script has no `await` at its top level, so what follows the entry's imports goes into a function. */
function awaitIn(entry) {
  return {
    name: 'await-in-entry',
    setup(bundler) {
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
        if (path !== resolve(entry)) return undefined;
        const contents = readFileSync(path, 'utf8').replace(IMPORTS_AND_BODY, '$1 (async () => {$2})();');
        return { contents, loader: 'ts' };
      });
    },
  };
}

/** Adds to esbuild's options. The entry can export nothing. */
export function scriptOptions(entry, options) {
  return {
    ...options,
    entryPoints: [entry],
    format: 'cjs',
    banner: { js: `(function (require, importMeta, importModule) { 'use strict';` },
    footer: { js: '})' },
    define: { ...options.define, 'import.meta': 'importMeta' },
    plugins: [...options.plugins, awaitIn(entry), plainSpreads],
  };
}

const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

export function scriptText({ outputFiles: [{ text }], metafile }) {
  const externals = new Set(Object.values(metafile.outputs)[0].imports.map(({ path }) => path));
  const importModule = (call, name) => (externals.has(name) ? 'importModule(' : call);
  return (
    text
      // In Node 20, `import()` fails in a script that came from bytecode.
      .replace(/(?<![\w$.])import\((?=\s*"([^"]+)")/g, importModule)
      // esbuild leaves these in regular expressions, and the launcher reads only ASCII.
      .replace(/[\u0080-\uffff]/g, escape)
  );
}
