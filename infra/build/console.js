// Bundles the console's page into a module of strings, so that dist/zonecut.js needs no file beside it.

import { build } from 'esbuild';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { replaceOutput } from './generated.js';

const PAGE = 'apps/console/page';
const OUT = 'apps/console/src/generated';

export async function generateConsole() {
  const { outputFiles, metafile } = await build({
    entryPoints: ['index.html', 'icon.svg', 'main.tsx', 'style.css'].map((file) => join(PAGE, file)),
    loader: { '.html': 'copy', '.svg': 'copy' },
    outdir: OUT,
    bundle: true,
    format: 'esm',
    target: ['chrome123', 'firefox120', 'safari17.5'],
    minify: true,
    metafile: true,
    write: false,
  });
  const assets = Object.fromEntries(outputFiles.map(({ path, text }) => [basename(path), text]));
  replaceOutput(OUT, {
    'assets.ts': `export const ASSETS = ${JSON.stringify(assets)};\n`,
    'inputs.json': JSON.stringify(Object.keys(metafile.inputs)),
  });
}

/** The files that went into the page when it was last generated, for the licences of their packages. */
export function consoleInputs() {
  return JSON.parse(readFileSync(join(OUT, 'inputs.json'), 'utf8'));
}
