// `node infra/build/epp-schemas.js RFC_FOLDER`: checks every frame of the EPP tests against the schemas in the RFCs.
// The folder holds rfc5730.txt, rfc5731.txt, rfc5732.txt and rfc5910.txt, as the RFC Editor publishes them.

import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import process from 'node:process';
import { ROOT } from './steps.js';

const RFCS = [5730, 5731, 5732, 5910];

/** Each comes after those that it imports, since their imports name no file. */
const SCHEMAS = ['eppcom-1.0', 'epp-1.0', 'host-1.0', 'domain-1.0', 'secDNS-1.1'];

/** The check means little unless the client has sent all of these. */
const WANTED = [
  ...['login', 'logout', 'domain:info', 'domain:update', 'domain:hostObj', 'domain:hostAttr'],
  ...['host:info', 'host:create', 'host:update', 'secDNS:dsData', 'secDNS:keyData'],
];

/** One for each schema of commands: the schema must be in force for the frame to fail. */
const MISTAKES = [
  ['<version>1.0<', '<version>2.0<'],
  ['hosts="del"', 'hosts="some"'],
  [/(?<=<host:addr )ip="v4"/, 'ip="v5"'],
  [/(?<=<secDNS:keyTag>)\d+/, '65536'],
];

/** xmllint's exit status for a document that is well-formed, but not valid. */
const INVALID = 3;

function schemasIn(text) {
  const unpaged = text.replace(/^.*\[Page \d+\]\s*^\f?RFC \d+ .*$/gm, '');
  return [...unpaged.matchAll(/^ *BEGIN\s*$([^]*?)^ *END\s*$/gm)].map(([, schema]) => schema.trim());
}

function writeSchemas(rfcFolder, folder) {
  const found = RFCS.flatMap((number) =>
    schemasIn(readFileSync(join(rfcFolder, `rfc${number}.txt`), 'utf8')),
  );
  const imports = SCHEMAS.map((name) => {
    const namespace = `urn:ietf:params:xml:ns:${name}`;
    const schema = found.find((text) => text.includes(`targetNamespace="${namespace}"`));
    if (!schema) throw new Error(`the texts in ${rfcFolder} have no schema for ${namespace}`);
    writeFileSync(join(folder, `${name}.xsd`), schema);
    return `<import namespace="${namespace}" schemaLocation="${name}.xsd"/>`;
  });
  const all = join(folder, 'all.xsd');
  writeFileSync(all, `<schema xmlns="http://www.w3.org/2001/XMLSchema">${imports.join('')}</schema>`);
  return all;
}

function recordFrames(folder) {
  mkdirSync(folder);
  const { status } = spawnSync(process.execPath, ['infra/build/test.js', 'apps/scanner/test/epp.test.ts'], {
    cwd: ROOT,
    env: { ...process.env, EPP_FRAMES: folder },
    stdio: 'inherit',
  });
  if (status !== 0) throw new Error('the EPP tests failed');
  return readdirSync(folder).map((name) => join(folder, name));
}

function validate(schema, files, input) {
  const result = spawnSync('xmllint', ['--noout', '--nonet', '--schema', schema, ...files], {
    input,
    encoding: 'utf8',
  });
  if (result.error) throw new Error(`xmllint cannot be run; Debian has it in libxml2-utils`);
  return result;
}

function check(rfcFolder, folder) {
  const schema = writeSchemas(rfcFolder, folder);
  const files = recordFrames(join(folder, 'frames'));
  const sent = files
    .filter((file) => file.includes('/frames/client-'))
    .map((file) => readFileSync(file, 'utf8'));
  const missing = WANTED.filter((tag) => !sent.some((xml) => xml.includes(`<${tag}`)));
  if (missing.length > 0) throw new Error(`the tests sent no ${missing.join(', ')}`);

  const { status, stderr } = validate(schema, files);
  if (status !== 0) throw new Error(stderr.replace(/^.* validates\n/gm, ''));
  for (const [right, wrong] of MISTAKES) {
    const spoilt = sent.map((xml) => xml.replace(right, wrong)).find((xml, index) => xml !== sent[index]);
    if (!spoilt || validate(schema, ['-'], spoilt).status !== INVALID)
      throw new Error(`a frame with ${wrong} was not refused`);
  }
  return `${files.length} frames are valid, ${sent.length} of them the client's; ${MISTAKES.length} wrong ones are not`;
}

const [rfcFolder] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), 'zonecut-epp-'));
try {
  if (!rfcFolder) throw new Error('usage: node infra/build/epp-schemas.js RFC_FOLDER');
  process.stdout.write(`${check(rfcFolder, folder)}\n`);
} catch (error) {
  process.stderr.write(`${error.message}\n`);
  process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
