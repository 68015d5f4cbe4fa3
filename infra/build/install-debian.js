// Installs the Debian packages named on the command line.

import process from 'node:process';
import { installDebianPackages } from './debian.js';
import { main } from './steps.js';

await main(() => installDebianPackages(process.argv.slice(2)));
