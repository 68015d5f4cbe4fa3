// Builds the product, and runs a benchmark that needs name servers where the tests run.

import { join } from 'node:path';
import process from 'node:process';
import { installDebianPackages } from './debian.js';
import { checkNamespaces, runIsolated } from './isolation.js';
import { ROOT, main } from './steps.js';
import { build, installNpmPackages } from './workspace.js';

const SERVERS = ['knot', 'knot-resolver', 'nats-server', 'nsd', 'pdns-recursor', 'unbound'];
const TOOLS = ['dnsperf', 'iproute2', 'ldnsutils', 'nghttp2-client', 'openssl'];

await main(async () => {
  await installDebianPackages([...SERVERS, ...TOOLS]);
  checkNamespaces();
  await installNpmPackages();
  await build();
  await runIsolated('The benchmark', [join(ROOT, 'infra/build/bench.js'), ...process.argv.slice(2)]);
});
