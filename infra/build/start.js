// `npm start` and `npm run demo`: installs, builds, and then becomes `zonecut` with the same arguments.

import { join } from 'node:path';
import process from 'node:process';
import { pathToFileURL } from 'node:url';
import './prepare.js';
import { ROOT } from './steps.js';

const program = join(ROOT, 'dist/zonecut.js');

// Paths on the command line are relative to where it was typed.
process.chdir(process.env.INIT_CWD ?? '.');
// With no process in between, signals and the exit status need no forwarding.
process.argv.splice(1, 1, program);
await import(pathToFileURL(program));
