// `node rehearse.js dist/NAME.js ARGUMENTS...` runs that program, and then writes its bytecode to descriptor 3.

import { writeFileSync } from 'node:fs';
import process from 'node:process';
import { pathToFileURL } from 'node:url';

process.on('compiled', (currentBytecode) => {
  process.on('exit', () => writeFileSync(3, currentBytecode()));
});
process.argv.splice(1, 1);
await import(pathToFileURL(process.argv[1]));
