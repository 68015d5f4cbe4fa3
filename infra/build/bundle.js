// Writes dist/, which runs on Node alone: the programs, the client library, and the licences of the packages
// that are in them.

import { build } from 'esbuild';
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import process from 'node:process';
import { consoleInputs } from './console.js';
import { scriptOptions, scriptText } from './script.js';

const OUT = 'dist';
const PACKAGE_FOLDER = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/;
const NOTICE_FILE = /^(licen[cs]e|copying|notice)/i;

/**
 * Each becomes dist/NAME.js. The build runs it once with the arguments in `rehearsal`, and keeps the bytecode
 * of the functions that ran. A rehearsal must end by itself, and touch neither files nor the network.
 */
const PROGRAMS = [{ name: 'zonecut', entry: 'apps/cli/src/main.ts', rehearsal: ['--help'] }];

const CLIENT = 'libs/client/src/public';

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

/** Zod's messages in other languages are half of its size, and nothing selects them. */
const zodInEnglish = {
  name: 'zod-in-english',
  setup(bundler) {
    bundler.onLoad({ filter: /zod\/v4\/locales\/index\.js$/ }, () => ({
      contents: `export { default as en } from './en.js';`,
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
  const parts = ['Zonecut includes the following packages.', ...[...folders].sort().map(noticeOf)];
  return `${parts.join(`\n\n${'-'.repeat(80)}\n\n`)}\n`;
}

/** By renaming, so that a process that starts meanwhile never reads half a file. */
function replaceFile(name, contents, mode) {
  const draft = join(OUT, `.draft.${process.pid}`);
  mkdirSync(dirname(join(OUT, name)), { recursive: true });
  writeFileSync(draft, contents, { mode });
  renameSync(draft, join(OUT, name));
}

function copySqlite(host) {
  for (const file of readdirSync(join(SQLITE, 'prebuilds', host))) {
    const name = join('prebuilds', host, file);
    const [contents, copy] = [readFileSync(join(SQLITE, name)), join(OUT, name)];
    if (!existsSync(copy) || !contents.equals(readFileSync(copy))) replaceFile(name, contents, 0o755);
  }
}

const OPTIONS = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  // The text stays in memory. Names stay in it, so that stack traces can be read.
  minifyWhitespace: true,
  lineLimit: 200,
  // What is unused can be left out of a package's ES modules, but not of its CommonJS.
  mainFields: ['module', 'main'],
  // Optional packages have native parts, and are loaded from node_modules when they are first needed.
  external: Object.keys(readManifest('.').optionalDependencies),
  plugins: [prebuildsInDist, zodInEnglish],
  define: { ZONECUT_VERSION: JSON.stringify(readManifest('.').version) },
  metafile: true,
  write: false,
};

/** Gives the contents of a file of bytecode. */
function rehearse(name, args) {
  const command = [join(import.meta.dirname, 'rehearse.js'), join(OUT, `${name}.js`), ...args];
  const { status, output } = spawnSync(process.execPath, command, {
    stdio: ['ignore', 'ignore', 'inherit', 'pipe'],
    maxBuffer: Infinity,
    // V8 refuses bytecode that was made under other flags than its own.
    env: { ...process.env, NODE_OPTIONS: undefined },
  });
  if (status !== 0) throw new Error(`${[name, ...args].join(' ')} fails`);
  return output[3];
}

/** Gives the files that went into it. */
async function writeProgram({ name, entry, rehearsal }) {
  // esbuild prints its own errors.
  const result = await build(scriptOptions(entry, OPTIONS)).catch(() => process.exit(1));
  replaceFile(`code/${name}.js`, scriptText(result), 0o644);
  replaceFile(`${name}.js`, readFileSync(join(import.meta.dirname, 'launcher.js')), 0o755);
  if (rehearsal) replaceFile(`code/${name}.js.bytecode`, rehearse(name, rehearsal), 0o644);
  return Object.keys(result.metafile.inputs);
}

/** `zonecut/client`. Its declarations are written by hand or generated with the contracts, so they are only copied. */
async function writeClient() {
  const { outputFiles, metafile } = await build({
    ...OPTIONS,
    entryPoints: [join(CLIENT, 'main.ts')],
    format: 'esm',
    // For the CommonJS packages in it. The name is one that a user's own bundler will not also declare.
    banner: {
      js: `import { createRequire as requireAt } from 'node:module'; const require = requireAt(import.meta.url);`,
    },
  }).catch(() => process.exit(1));
  replaceFile('client.js', outputFiles[0].contents, 0o644);
  replaceFile('client.d.ts', readFileSync(join(CLIENT, 'api.d.ts')), 0o644);
  replaceFile('generated/messages.d.ts', readFileSync(join(CLIENT, 'generated/messages.d.ts')), 0o644);
  return Object.keys(metafile.inputs);
}

// Without this, a copy of dist/ outside the package would be read as CommonJS.
replaceFile('package.json', '{ "type": "module" }\n', 0o644);
SQLITE_HOSTS.forEach(copySqlite);
const inputs = await Promise.all([...PROGRAMS.map(writeProgram), writeClient()]);
replaceFile('THIRD-PARTY-NOTICES.txt', notices([...inputs.flat(), ...consoleInputs()]), 0o644);
