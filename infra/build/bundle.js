// Writes dist/zonecut.js, which runs on Node alone, and the licences of the packages that are in it.

import { build } from 'esbuild';
import { existsSync, mkdirSync, readFileSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import process from 'node:process';

const OUT = 'dist';
const PACKAGE_FOLDER = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/;
const NOTICE_FILE = /^(licen[cs]e|copying|notice)/i;

/** The CommonJS packages in the bundle load Node's own modules with `require`. */
const BANNER = `#!/usr/bin/env node
import { createRequire as createBundleRequire } from 'node:module';
const require = createBundleRequire(import.meta.url);`;

/** Node 20 has no SQLite. These builds of it go into dist/, so that nothing need be installed beside it. */
const SQLITE = 'node_modules/@photostructure/sqlite';
const SQLITE_HOSTS = ['linux-x64', 'linux-arm64', 'darwin-x64', 'darwin-arm64'];

/** That package looks for its builds in the folder above its code. This has it look beside the bundle. */
const prebuildsInDist = {
  name: 'prebuilds-in-dist',
  setup(bundler) {
    bundler.onResolve({ filter: /^node-gyp-build$/ }, ({ path }) => ({ path, namespace: 'dist' }));
    bundler.onLoad({ filter: /./, namespace: 'dist' }, () => ({
      contents: `import load from 'node-gyp-build/index.js'; export default () => load(import.meta.dirname);`,
      resolveDir: '.',
    }));
  },
};

const readManifest = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

function noticeOf(folder) {
  const { name, version, license } = readManifest(folder);
  const texts = readdirSync(folder)
    .filter((file) => NOTICE_FILE.test(file))
    .map((file) => readFileSync(join(folder, file), 'utf8').trim());
  if (!license && texts.length === 0) throw new Error(`${name} is bundled, but states no licence`);
  return [`${name} ${version} (${license ?? 'see below'})`, ...texts].join('\n\n');
}

function notices(inputs) {
  const folders = new Set(inputs.flatMap((input) => PACKAGE_FOLDER.exec(input) ?? []));
  const parts = ['zonecut.js includes the following packages.', ...[...folders].sort().map(noticeOf)];
  return `${parts.join(`\n\n${'-'.repeat(80)}\n\n`)}\n`;
}

/** By renaming, so that a process that starts meanwhile never reads half a file. */
function replaceFile(name, contents, mode) {
  const draft = join(OUT, `.draft.${process.pid}`);
  writeFileSync(draft, contents, { mode });
  renameSync(draft, join(OUT, name));
}

function copySqlite(host) {
  for (const file of readdirSync(join(SQLITE, 'prebuilds', host))) {
    const name = join('prebuilds', host, file);
    const [contents, copy] = [readFileSync(join(SQLITE, name)), join(OUT, name)];
    mkdirSync(dirname(copy), { recursive: true });
    if (!existsSync(copy) || !contents.equals(readFileSync(copy))) replaceFile(name, contents, 0o755);
  }
}

const { outputFiles, metafile } = await build({
  entryPoints: ['apps/cli/src/main.ts'],
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'esm',
  // Reading the bundle is most of the start-up time. Names stay, so that stack traces can be read.
  minifyWhitespace: true,
  lineLimit: 200,
  // What is unused can be left out of a package's ES modules, but not of its CommonJS.
  mainFields: ['module', 'main'],
  // Optional packages have native parts, and are loaded from node_modules when they are first needed.
  external: Object.keys(readManifest('.').optionalDependencies),
  plugins: [prebuildsInDist],
  banner: { js: BANNER },
  define: { ZONECUT_VERSION: JSON.stringify(readManifest('.').version) },
  metafile: true,
  write: false,
  // esbuild has printed its errors by then.
}).catch(() => process.exit(1));

mkdirSync(OUT, { recursive: true });
SQLITE_HOSTS.forEach(copySqlite);
replaceFile('zonecut.js', outputFiles[0].contents, 0o755);
replaceFile('THIRD-PARTY-NOTICES.txt', notices(Object.keys(metafile.inputs)), 0o644);
// Without this, a copy of dist/ outside the package would be read as CommonJS.
replaceFile('package.json', '{ "type": "module" }\n', 0o644);
