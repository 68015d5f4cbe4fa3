/** The manual's examples and a user's programs, against the installed package and its demo on NATS. */

import { loadConfig } from '@zonecut/config';
import { runTool, scratchFolder, startNats } from '@zonecut/lab';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cp, mkdir, mkdtemp, readFile, readdir, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { parse, stringify } from 'yaml';
import { startCollector } from './collector.ts';
import { ROOT, installTarball } from './installation.ts';
import { examplesIn } from './manual.ts';

const tool = (name) => join(ROOT, 'node_modules/.bin', name);

let scratch, project, env;
beforeAll(async () => {
  scratch = await mkdtemp(join(tmpdir(), 'examples-'));
  project = await installTarball(scratch);
  const PATH = `${project}/node_modules/.bin:${process.env.PATH}`;
  env = { PATH, HOME: scratch, TMPDIR: scratch, XDG_STATE_HOME: scratch };
});

const shell = (script) => runTool('bash', ['-eo', 'pipefail', '-c', script], { cwd: project, env });

/** In a process group of its own, which `stop` ends. */
function inBackground(script, variables = {}) {
  const child = spawn('bash', ['-c', script], {
    cwd: project,
    env: { ...env, ...variables },
    detached: true,
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const closed = once(child, 'close');
  async function stop() {
    if (child.exitCode === null) process.kill(-child.pid, 'SIGKILL');
    await closed;
  }
  return { output: () => output, stop };
}

/** The chart's values hold Zonecut's configuration under `config`. Only that part is loaded. */
test.each(examplesIn('yaml'))('the YAML at $place loads', async ({ code }) => {
  const file = join(await scratchFolder(), 'zonecut.yaml');
  const { config, gateway } = parse(code);
  // As the chart does for a Secret.
  const variables =
    config && gateway?.tlsSecret
      ? { ZONECUT_GATEWAY_TLS_CERT: 'tls.crt', ZONECUT_GATEWAY_TLS_KEY: 'tls.key' }
      : {};
  await writeFile(file, config ? stringify(config) : code);
  await expect(loadConfig(file, variables)).resolves.toHaveProperty('gateway');
});

// A whole example in TypeScript is a test in the lab, and the rest are fragments. It needs the project's aliases.
for (const [index, { place, code }] of examplesIn('ts').entries()) {
  if (!code.startsWith('import ')) continue;
  describe(place, async () => {
    const file = join(import.meta.dirname, 'generated', `example-${index}.ts`);
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, `import { expect, test } from 'vitest';\n${code}`);
    await import(file);
  });
}

test.each(examplesIn('json'))('the JSON at $place parses', ({ code }) => {
  expect(() => JSON.parse(code)).not.toThrow();
});

test.each([
  ['nodenext', 'nodenext'],
  ['esnext', 'bundler'],
])(
  "with module %s and resolution %s, the examples' types hold and wrong calls fail",
  async (module, moduleResolution) => {
    const folder = join(project, moduleResolution);
    await mkdir(folder);
    await cp(join(import.meta.dirname, 'consumer.ts.txt'), join(folder, 'consumer.ts'));
    for (const [index, { code }] of examplesIn('js').entries())
      await writeFile(join(folder, `${index}.ts`), code);
    // With no other package's types, and those of the package itself checked too.
    const strictest = { strict: true, exactOptionalPropertyTypes: true, skipLibCheck: false, types: [] };
    const compilerOptions = {
      ...strictest,
      module,
      moduleResolution,
      target: 'es2022',
      noEmit: true,
      skipDefaultLibCheck: true,
    };
    await writeFile(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
    expect(await runTool(tool('tsc'), ['-p', folder])).toBe('');
  },
);

test('the .proto files ship, and compile where they are installed', async () => {
  const installed = join(project, 'node_modules/zonecut/proto');
  const protos = async (folder) =>
    (await readdir(folder, { recursive: true })).filter((file) => file.endsWith('.proto')).sort();
  expect(await protos(installed)).toEqual(await protos(join(ROOT, 'proto')));
  expect(await runTool(tool('buf'), ['build', installed])).toBe('');
});

test.each([
  ['renames a call', 'rpc Flush(', 'rpc Purge(', 'Previously present RPC "Flush"'],
  [
    "changes a field's type",
    'uint32 rcode = 1',
    'string rcode = 1',
    'changed type from "uint32" to "string"',
  ],
])('`npm run proto:check` fails on a change that %s', async (_, before, after, complaint) => {
  const copy = await scratchFolder();
  for (const name of ['proto', 'package.json'])
    await cp(join(ROOT, name), join(copy, name), { recursive: true });
  await symlink(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  const file = join(copy, 'proto/zonecut/iterator/v1/iterator.proto');
  const text = (await readFile(file, 'utf8')).replace(before, after);
  // So that the linter, which comes first, has nothing to say.
  await writeFile(file, text.includes('Purge') ? text.replaceAll(/Flush(?=Re)/g, 'Purge') : text);
  await expect(runTool('npm', ['run', 'proto:check'], { cwd: copy })).rejects.toThrow(complaint);
});

test('the processes of the example in operations.md all become ready', async () => {
  const { code } = examplesIn('sh').find(
    ({ place, code }) => place.includes('operations') && code.includes('nats-server'),
  );
  const processes = inBackground(code);
  onTestFinished(processes.stop);
  const readiness = [...code.matchAll(/ADMIN_LISTEN=(\S+)/g)].map(([, admin]) => `http://${admin}/readyz`);
  expect(readiness.length).toBeGreaterThan(1);
  for (const url of readiness) await expect.poll(async () => (await fetch(url)).status).toBe(200);
});

/** What the manual's examples speak of, and what stands for it in the demo. */
const STAND_INS = [
  [/node dist\/zonecut\.js/, 'zonecut'],
  [/AUTHINFO @192\.0\.2\.53/, 'AUTHINFO @127.0.0.4:5301'],
  [/@192\.0\.2\.53:5300/, '@127.0.0.1:5300'],
  [/^dig (?:@127\.0\.0\.1 (?:-p 5300 )?|(?!@))/, 'dig @127.0.0.1 -p 5300 '],
  [/\bexample\.(org|com)\b/g, 'secure.example'],
  [/ -H "Authorization: Bearer \$TOKEN"/, ''],
];
const FOR_THE_DEMO =
  /^(dig |curl .*http:\/\/127\.0\.0\.1:8053|zonecut (query|explain|flush|decode|scanner|log verify|scan) )/;
const ELSEWHERE = /@(?!127\.0\.0\.[14]:530[01]\b|127\.0\.0\.1 -p 5300 )/;
const NEEDS_MORE =
  /dns\.example|192\.0\.2\.|--require|reply\.bin|db\.example|a\.example|[A-Z]{4,}\.\.\.| -c | --config /;

const COMMANDS = examplesIn('sh').flatMap(({ place, code }) =>
  code
    .replaceAll('\\\n', '')
    .split('\n')
    .map((line) => line.replace(/^\$ /, '').replace(/ +# .*/, ''))
    .map((line) => ({ place, line: STAND_INS.reduce((text, pair) => text.replace(...pair), line) })),
);
const canRun = ({ line }) => FOR_THE_DEMO.test(line) && !ELSEWHERE.test(line) && !NEEDS_MORE.test(line);

test('each other `zonecut` in a shell example has only commands and options that exist', async () => {
  const helps = new Map();
  for (const { place, line } of COMMANDS.filter((command) => !canRun(command))) {
    const [, words, rest] =
      /^(?:\w+=\S+ )*zonecut ((?:log|zone|config|scanner) \w+|\w+)([^|&;]*)/.exec(line) ?? [];
    if (!words) continue;
    if (!helps.has(words)) helps.set(words, await shell(`zonecut ${words} --help`));
    expect(helps.get(words), place).toContain(`Usage: zonecut ${words}`);
    for (const option of rest.match(/(?<= )--?[a-z][\w-]*/g) ?? [])
      expect(helps.get(words), place).toMatch(new RegExp(` ${option}[ ,]`));
  }
  expect(helps.size).toBeGreaterThan(0);
});

describe('against the demo', () => {
  let nats, collector, demo, demoFolder;
  beforeAll(async () => {
    [nats, collector] = [await startNats(), await startCollector()];
    const tracing = { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url, OTEL_BSP_SCHEDULE_DELAY: '100' };
    demo = inBackground(`zonecut demo --bus ${nats.url}`, tracing);
    await vi.waitFor(() => expect(demo.output()).toContain('Ctrl-C'), 120_000);
    demoFolder = /zone files are in (\S+);/.exec(demo.output())[1];
  });
  afterAll(() => Promise.all([demo?.stop(), nats?.stop(), collector?.stop()]));

  const node = (code) =>
    runTool(process.execPath, ['--input-type=module'], {
      cwd: project,
      input: code.replaceAll('nats://127.0.0.1:4222', nats.url),
    });

  test.each(examplesIn('js'))('the program at $place prints what it says', async ({ code }) => {
    const promised = [...code.matchAll(/\/\/ → (.*)/g)].map(([, line]) => `${line}\n`);
    expect(await node(code)).toBe(promised.join(''));
  });

  test.each(COMMANDS.filter(canRun))('$place: $line', async ({ line }) => {
    const command = line.replace('example.zone', `${demoFolder}/example.zone`);
    const printed = await shell(`export ZONECUT_CONFIG=${demoFolder}/zonecut.yaml; ${command}`);
    expect(printed).toMatch(/\S/);
    expect(printed).not.toMatch(/SERVFAIL|REFUSED|"error"/);
  });

  test("a call joins the trace of the program's own OpenTelemetry", async () => {
    const printed = await node(`
      import { createRequire } from 'node:module';
      import { connect } from 'zonecut/client';
      const load = (name) => createRequire(${JSON.stringify(`${ROOT}/`)})('@opentelemetry/' + name);
      const { context, propagation, trace } = load('api');
      context.setGlobalContextManager(new (load('context-async-hooks').AsyncLocalStorageContextManager)().enable());
      propagation.setGlobalPropagator(new (load('core').W3CTraceContextPropagator)());
      const { InMemorySpanExporter, SimpleSpanProcessor, TracerProvider } = load('sdk-trace');
      const exporter = new InMemorySpanExporter();
      trace.setGlobalTracerProvider(new TracerProvider({ spanProcessors: [new SimpleSpanProcessor({ exporter })] }));

      const zonecut = await connect('nats://127.0.0.1:4222');
      await trace.getTracer('app').startActiveSpan('mine', async (span) => {
        await zonecut.scanner.rescan({ domain: 'secure.example' });
        span.end();
      });
      await zonecut.close();
      console.log(JSON.stringify(exporter.getFinishedSpans().map((span) =>
        ({ ...span.spanContext(), parent: span.parentSpanContext?.spanId }))));`);
    const [call, mine] = JSON.parse(printed);
    expect(call.parent).toBe(mine.spanId);
    await expect
      .poll(() => collector.paths(mine.traceId))
      .toContain('zonecut: scanner.Rescan > zonecut: scan');
    expect(collector.inTrace(mine.traceId)).toContainEqual(
      expect.objectContaining({ parentSpanId: call.spanId }),
    );
  });
});
