import { translogV1 } from '@zonecut/contracts';
import { makeHierarchy } from '@zonecut/evidence/testing';
import { duringTest, scratchFolder } from '@zonecut/lab';
import { signNote } from '@zonecut/tlog';
import { MemoryLog } from '@zonecut/tlog/testing';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { newSigner, startMirror } from '../../test/mirror.ts';
import { parseLogUrl } from '../audit/remote-log.ts';
import { describeFailure } from '../failure.ts';
import { logCommand } from './log.ts';

const { Entry } = translogV1;
// Its signatures expired long ago.
const hierarchy = await makeHierarchy({ at: Date.UTC(2024, 0, 1) });
const ENTRIES = await Promise.all(
  Array.from({ length: 260 }, async (_, n) => Entry.encode(await hierarchy.violation(n))),
);
const about = async (owner) => Entry.encode(await hierarchy.violation(0, owner));
const FORGED = Entry.encode(await (await makeHierarchy()).violation(0, 'forged.child1.example.'));

async function setUp(entries = ENTRIES.slice(0, 3)) {
  const mirror = await duringTest(startMirror(entries));
  const folder = await scratchFolder();
  const [anchor, state] = [join(folder, 'root.ds'), join(folder, 'state.json')];
  writeFileSync(anchor, hierarchy.trustAnchor);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    vi.spyOn(process[name], 'write').mockImplementation((text, done) => {
      output[name] += text;
      done?.();
      return true;
    });
  onTestFinished(() => void vi.restoreAllMocks());

  async function run(...args) {
    Object.assign(output, { stdout: '', stderr: '' });
    try {
      await logCommand().parseAsync(args, { from: 'user' });
      return { ...output, status: process.exitCode ?? 0 };
    } catch (error) {
      return { ...output, stderr: output.stderr + describeFailure(error), status: 1 };
    } finally {
      process.exitCode = undefined;
    }
  }
  const common = [mirror.url, '--trust-anchor', anchor, '--state', state];
  return {
    mirror,
    folder,
    anchor,
    state,
    output,
    run,
    saved: () => readFileSync(state, 'utf8'),
    verify: (...args) => run('verify', ...common, ...args),
    watch: (...args) => run('watch', ...common, ...args),
  };
}

const indexes = (stdout) => [...stdout.matchAll(/^\d+/gm)].map(Number);
const failure = (status, text) => ({ status, stdout: '', stderr: expect.stringContaining(text) });

test.each([
  ['http://log.example', 'http://log.example/log/'],
  ['HTTP://Log.Example:80/log', 'http://log.example/log/'],
  ['https://[::1]:8053/log//', 'https://[::1]:8053/log/'],
  ['http://log.example/log/checkpoint', 'http://log.example/log/'],
  ['http://log.example/dns', 'http://log.example/dns/log/'],
  ['http://log.example/mirror/checkpoint', 'http://log.example/mirror/'],
])('%s means %s', (text, prefix) => {
  expect(parseLogUrl(text).href).toBe(prefix);
});

describe('log verify', () => {
  test('follows a log from empty to beyond one tile', async () => {
    const { mirror, verify } = await setUp([]);
    expect(await verify()).toEqual({
      status: 0,
      stdout: expect.stringMatching(/^ok: 0 entries[^]*none seen before/),
      stderr: expect.stringContaining(mirror.signer.vkey),
    });
    mirror.log.append(ENTRIES.slice(0, 3));
    await verify();
    mirror.log.append(ENTRIES.slice(3));
    expect(await verify()).toEqual({
      status: 0,
      stdout: expect.stringMatching(/^ok: 260 entries[^]*of size 3 seen before/),
      stderr: '',
    });
  });

  test('takes its anchors and its folder from the configuration, and knows a log by either URL', async () => {
    const { mirror, folder, run } = await setUp();
    const config = join(folder, 'zonecut.yaml');
    writeFileSync(config, 'dataDir: data\niterator: { trustAnchors: [root.ds] }');
    await run('verify', mirror.url, '-c', config);
    expect((await run('verify', `${mirror.url}/log/`, '-c', config)).stdout).toContain('size 3 seen before');
    expect(readdirSync(join(folder, 'data/audit'))).toHaveLength(1);
  });

  const honest = ENTRIES.slice(0, 3);
  test.each([
    ['shrinks', (m) => (m.log = new MemoryLog(honest.slice(0, 2))), 'shrunk from size 3 to 2'],
    [
      'signs two trees of one size',
      (m) => (m.log = new MemoryLog(honest.toReversed())),
      'two trees of size 3',
    ],
    [
      'grows from another past',
      (m) => (m.log = new MemoryLog(ENTRIES.slice(1))),
      'size 259 does not extend that of size 3',
    ],
    ['changes its key', (m) => (m.signer = newSigner()), 'not signed by the expected key'],
    [
      'swaps an entry',
      (m) => (m.log.entries[1] = ENTRIES[9]),
      'entry 1 in tile/entries/000.p/3 is not the one',
    ],
    ['changes a hash', (m) => (m.log.read({ level: 0, index: 0 })[0] ^= 1), 'is not that of tile/0/000.p/3'],
  ])('a log that %s gives status 2 and both checkpoints', async (_, cheat, message) => {
    const { mirror, verify, saved } = await setUp(honest);
    await verify();
    const [state, before] = [saved(), mirror.checkpoint()];
    cheat(mirror);
    const result = await verify();
    expect(result).toEqual(failure(2, message));
    expect(result.stderr).toContain(
      `seen before:\n\n${before}\nThe checkpoint served now:\n\n${mirror.checkpoint()}`,
    );
    expect(saved()).toBe(state);
  });

  test('names each entry that does not hold, and holds the log to that tree all the same', async () => {
    const { verify, mirror } = await setUp([ENTRIES[0], FORGED, Buffer.of(0xff), Buffer.of(), ENTRIES[1]]);
    const result = await verify();
    expect(result).toEqual(failure(3, '3 entries do not verify'));
    expect(result.stderr.match(/^entry \d+/gm)).toEqual(['entry 1', 'entry 2', 'entry 3']);
    mirror.log = new MemoryLog(ENTRIES.slice(0, 5));
    expect(await verify()).toEqual(failure(2, 'two trees of size 5'));
  });

  test("the built-in anchors do not vouch for another root's evidence", async () => {
    const { mirror, folder, run } = await setUp(ENTRIES.slice(0, 25));
    writeFileSync(join(folder, 'zonecut.yaml'), 'dataDir: data');
    const result = await run('verify', mirror.url, '-c', join(folder, 'zonecut.yaml'));
    expect(result).toEqual(failure(3, '25 entries do not verify'));
    expect(result.stderr.match(/^entry/gm)).toHaveLength(20);
  });

  test('--vkey is a key or a file, and must agree with the log and with the pinned key', async () => {
    const { mirror, folder, verify } = await setUp();
    const file = join(folder, 'log.vkey');
    writeFileSync(file, `\ufeff${mirror.signer.vkey}\r\n`, 'utf16le');
    expect(await verify('--vkey', newSigner().vkey)).toEqual(failure(2, 'not signed by the expected key'));
    expect(await verify('--vkey', file)).toMatchObject({ status: 0, stderr: '' });
    expect(await verify('--vkey', newSigner().vkey)).toEqual(failure(1, 'pins another key'));
    expect(await verify('--vkey', 'nonsense')).toEqual(failure(1, 'neither a verifier key nor a file'));
  });

  test.each([
    [() => '', 'JSON'],
    [(text) => text.replace('"formatVersion": 1', '"formatVersion": 2'), 'a later release'],
    [(text) => text.replace('\\n3\\n', '\\n2\\n'), 'does not verify'],
    [(text) => text.replace('{}', '{ "example.": 4 }'), 'beyond the checkpoint'],
  ])('a damaged state file stops it, and stays (%#)', async (damage, message) => {
    const { verify, state, saved } = await setUp();
    await verify();
    const damaged = damage(saved());
    writeFileSync(state, damaged);
    expect(await verify()).toEqual(failure(1, message));
    expect(saved()).toBe(damaged);
  });

  test.each([
    ['extends', ENTRIES.slice(0, 5), 0],
    ['contradicts', ENTRIES.slice(1, 6), 2],
  ])(
    'a checkpoint that another run saved meanwhile, and that %s ours, is compared and kept',
    async (_, later, status) => {
      const { mirror, verify, saved } = await setUp();
      mirror.intercept = async (path) => {
        if (path !== 'tile/0/000.p/3') return;
        mirror.log = new MemoryLog(later);
        await verify();
      };
      expect((await verify()).status).toBe(status);
      expect(JSON.parse(saved()).checkpoint).toBe(mirror.checkpoint());
    },
  );

  test('reads gzip, tries again after a hiccup, and does without partial tiles', async () => {
    const { mirror, verify } = await setUp();
    const checkpoint = mirror.checkpoint();
    mirror.log.append(ENTRIES.slice(3));
    let hiccups = 1;
    mirror.intercept = (path, response, body) => {
      if (hiccups-- > 0) response.writeHead(503).end();
      else if (path.includes('.p/')) response.writeHead(404).end();
      else
        response
          .writeHead(200, { 'content-encoding': 'gzip' })
          .end(gzipSync(path === 'checkpoint' ? checkpoint : body));
    };
    expect((await verify()).stdout).toContain('ok: 3 entries');
  });

  const gzip = { 'content-encoding': 'gzip' };
  test.each([
    ['checkpoint', (r) => r.end('<html>'), 'it is not a signed note'],
    ['checkpoint', (r) => r.end(Buffer.alloc(131_073)), 'it is longer than 131072 octets'],
    [
      'checkpoint',
      (r) => r.writeHead(302, { location: '/moved' }).end(),
      'HTTP status 302, a redirect to /moved',
    ],
    ['vkey', (r) => r.end('<html>'), 'a verifier key has the form'],
    [
      'tile/0/000.p/3',
      (r) => r.writeHead(200, gzip).end(gzipSync(Buffer.alloc(1e6))),
      'it is longer than 8192',
    ],
    ['tile/0/000.p/3', (r) => r.writeHead(200, gzip).end('plain'), 'incorrect header check'],
    ['tile/entries/000.p/3', (r) => r.writeHead(403).end(), 'HTTP status 403'],
  ])('a bad answer for %s gives status 1 (%#)', async (target, answer, reason) => {
    const { mirror, verify, state } = await setUp();
    mirror.intercept = (path, response) => path === target && answer(response);
    expect(await verify()).toEqual(failure(1, `cannot read ${mirror.url}/log/${target}: ${reason}`));
    // By the time that entries are read, the checkpoint has been checked and saved.
    expect(existsSync(state)).toBe(target.includes('entries'));
  });

  test.each([{}, gzip])('gives up on an answer that stalls, with headers %j', async (headers) => {
    const { mirror, verify } = await setUp();
    mirror.intercept = (_, response) => response.writeHead(200, headers).flushHeaders();
    expect(await verify('--timeout', '0.1')).toEqual(failure(1, 'no full answer within 0.1 s'));
  });

  test('says so when https:// leads to a plain server', async () => {
    const { mirror, run, anchor, state } = await setUp();
    const url = mirror.url.replace('http', 'https');
    expect(await run('verify', url, '--trust-anchor', anchor, '--state', state)).toEqual(
      failure(1, 'is it plain http://?'),
    );
  });

  test('text from the log cannot act on the terminal', async () => {
    const { mirror, verify } = await setUp([]);
    const root = Buffer.from(mirror.log.tree.root).toString('base64');
    let note = signNote(`a\u009b2J\u202e\n0\n${root}\n`, mirror.signer);
    mirror.intercept = (path, response) => path === 'checkpoint' && response.end(note);
    expect((await verify()).stdout).toContain('a<U+009B>2J<U+202E>\n');
    note = mirror.checkpoint();
    expect(await verify()).toEqual(failure(2, 'changed its origin'));
    note = `\x1b[2J${note}`;
    expect(await verify()).toEqual(failure(2, '\n<U+001B>[2Jlog.example\n'));
  });
});

describe('log watch', () => {
  test('prints what is at or below its zones, and resumes for each zone apart', async () => {
    const { mirror, watch, verify } = await setUp(ENTRIES);
    const once = async (...zones) =>
      (await watch('--once', ...zones.flatMap((zone) => ['--zone', zone]))).stdout;
    expect(await once('Child1.example')).toMatch(
      /^1 2024-01-01T00:00:00.000Z example\. signed www\.child1\.example\. AAAA .*\n$/,
    );
    expect(await once('child1.example.')).toBe('');
    mirror.log.append([await about('child1.example.'), await about('notchild1.example.')]);
    await verify();
    expect(indexes(await once('child1.example', 'child257.example'))).toEqual([257, 260]);
    expect(indexes((await watch('--once', '--zone', 'example', '--from', '260')).stdout)).toEqual([260, 261]);
    expect(await watch('--once', '--zone', 'example', '--from', '263')).toEqual(failure(1, 'beyond the log'));
  });

  test('prints a wildcard above its zone, but not one beside it', async () => {
    const { watch } = await setUp([await about('*.other.example.'), await about('*.example.')]);
    expect(indexes((await watch('--once', '--zone', 'bank.example')).stdout)).toEqual([1]);
  });

  test('prints no entry that is not in the signed tree', async () => {
    const { mirror, watch } = await setUp();
    mirror.log.entries[2] = ENTRIES[7];
    expect(await watch('--once', '--zone', 'child7.example')).toEqual(failure(2, 'entry 2 in'));
  });

  test('false evidence fails the run, hides no later entry, and can be stepped over', async () => {
    const { watch, saved } = await setUp([FORGED, ENTRIES[1]]);
    const result = await watch('--zone', 'child1.example');
    expect(result).toMatchObject({ status: 3, stderr: expect.stringContaining('--from 1') });
    expect([indexes(result.stdout), JSON.parse(saved()).watched]).toEqual([[1], {}]);
    expect((await watch('--once', '--zone', 'child1.example', '--from', '1')).status).toBe(0);
  });

  test('an entry that could not be printed does not count as seen', async () => {
    const { watch, saved } = await setUp();
    process.stdout.write.mockImplementation((_, done) => done(new Error('broken pipe')));
    expect(await watch('--zone', 'example')).toEqual(failure(1, 'cannot print entry 0: broken pipe'));
    expect(JSON.parse(saved()).watched).toEqual({});
  });

  test('outlives outages, repeats nothing, and ends at a fork', async () => {
    const { mirror, watch, output, saved } = await setUp(ENTRIES);
    const zones = ['--zone', 'child1.example', '--zone', 'child259.example'];
    await mirror.stop();
    expect(await watch(...zones, '--once')).toEqual(failure(1, 'connection refused'));

    const watching = watch(...zones, '--interval', '0.02');
    await expect.poll(() => output.stderr).toContain('connection refused; still trying');
    mirror.intercept = (path, response) => path.includes('entries/001') && response.writeHead(404).end();
    await mirror.start();
    await expect.poll(() => output.stderr).toContain('entries/001.p/4: HTTP status 404; still trying');
    mirror.intercept = () => undefined;
    await expect.poll(() => output.stderr).toContain('the log can be read again');
    const state = saved();
    mirror.intercept = (path, response) => {
      // At the start of a poll, so that its checkpoint and tiles are of one tree.
      if (path !== 'checkpoint') return;
      mirror.log = new MemoryLog([...ENTRIES.toReversed(), ENTRIES[1]]);
      response.end(mirror.checkpoint());
    };

    const { status, stdout, stderr } = await watching;
    expect([status, indexes(stdout), saved()]).toEqual([2, [1, 259], state]);
    expect(stderr).toMatch(/forked[^]*\n260\n[^]*\n261\n/);
  });
});
