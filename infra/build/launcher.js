#!/usr/bin/env node
// Copied to dist/NAME.js, this runs dist/code/NAME.js. Compiling that would be a third of the start-up time, so
// the build leaves V8's bytecode beside it. Node 20 can use bytecode for a script, but not for a module.

// An `import` of one of Node's modules would also load the parts of it that are otherwise loaded on demand.
const { Buffer, process } = globalThis;
const { readFileSync } = process.getBuiltinModule('node:fs');
const { createRequire } = process.getBuiltinModule('node:module');
const { basename, join } = process.getBuiltinModule('node:path');
const { Script } = process.getBuiltinModule('node:vm');
const { crc32 } = process.getBuiltinModule('node:zlib');

/** A file of bytecode is a checksum, padded because V8 copies what is not aligned, and then V8's data. */
const HEADER_BYTES = 8;

const filename = join(import.meta.dirname, 'code', basename(import.meta.filename));

const [code, codeChecksum] = readCode();

/** V8 itself would run damaged bytecode, or that of other code of the same length. */
const checksum = (bytecode) => crc32(bytecode, codeChecksum);

/** The build writes only ASCII. Read as Latin-1, it needs no decoding and stays out of V8's heap. */
function readCode() {
  const bytes = readFileSync(filename);
  return [
    bytes.toString('latin1'),
    crc32(bytes, crc32(`${process.version} ${process.platform} ${process.arch}`)),
  ];
}

/** Without it the program only starts more slowly. */
function readBytecode() {
  try {
    const file = readFileSync(`${filename}.bytecode`);
    const bytecode = file.subarray(HEADER_BYTES);
    return file.readUInt32BE() === checksum(bytecode) ? bytecode : undefined;
  } catch {
    return undefined;
  }
}

/** The contents of such a file, with all the functions that have run so far. */
function currentBytecode() {
  const bytecode = script.createCachedData();
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeUInt32BE(checksum(bytecode));
  return Buffer.concat([header, bytecode]);
}

const script = new Script(code, { filename, cachedData: readBytecode() });
// Only the build listens.
process.emit('compiled', currentBytecode);
script.runInThisContext()(createRequire(import.meta.url), import.meta, (name) => import(name));
