import { connectNats } from '@zonecut/bus';
import { scannerV1 } from '@zonecut/contracts';
import { ask, duringTest, startNats, startZonecut } from '@zonecut/lab';
import { RRType, encodeMessage } from '@zonecut/wire';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { startBrowser } from './console-browser.ts';

/** Below the ports that the lab hands out, and apart from those of the demo's own test. */
const PORT = 9400;
const RESOLVER = { address: '127.0.0.1', port: PORT };
const CONSOLE = `http://127.0.0.1:${PORT + 3}/`;

let demo;
let browser: Awaited<ReturnType<typeof startBrowser>>;

const card = (name: string | RegExp) => expect.poll(() => browser.card(name), { interval: 250 });
const text = (role: 'main' | 'alert' | 'status' | 'banner') =>
  expect.poll(async () => (await browser.page.getByRole(role).allInnerTexts()).join(' '), { interval: 250 });
const open = (view: string) => browser.page.goto(`${CONSOLE}#/${view}`);
const follow = (name: string | RegExp) => browser.page.getByRole('link', { name }).click();

async function enter(label: string, value: string) {
  const field = browser.page.getByLabel(label, { exact: true });
  await field.fill(value);
  await field.press('Enter');
}

beforeAll(async () => {
  demo = spawn(process.execPath, ['dist/zonecut.js', 'demo', '--port', String(PORT)]);
  let output = '';
  for (const stream of [demo.stdout, demo.stderr]) stream.on('data', (piece) => (output += piece));
  browser = await startBrowser();
  await vi.waitFor(() => expect(output).toContain('Ctrl-C'), { timeout: 60_000 });
});

afterEach(() => expect(browser.complaints.splice(0)).toEqual([]));

afterAll(async () => {
  await browser?.stop();
  if (demo.kill()) await once(demo, 'close');
});

test('the overview follows the traffic, and shows no name that was asked', async () => {
  await open('overview');
  await card('Processes').toMatch(/healthy .*cache .*iterator .*gateway/);
  for (const name of ['secure', 'secure', 'secure', 'bogus']) await ask(RESOLVER, `www.${name}.example.`);
  await card('Queries a second').toContain('4 queries');
  await card('Hit rate').toMatch(/ 50% hot answers/);
  await card('Latency of misses').toMatch(/[\d.]+ m?s median/);
  await card('Top failure reasons').toContain('DNSSEC Bogus (EDE 6), 1 in all');
  expect(await browser.page.locator('canvas').count()).toBe(4);
  await text('main').not.toContain('example');
});

test('by keyboard alone, a bogus name is explained down to the link that fails', async () => {
  const { page } = browser;
  await open('overview');
  await page.keyboard.press('2');
  await text('main').toContain('Type a name');
  await page.keyboard.type('/www.bogus.example');
  for (const key of ['Tab', 'Tab', 'Space', 'Enter']) await page.keyboard.press(key);
  await card('Delegation and chain of trust').toMatch(
    /Trust anchor: key .*the root\) secure .* example\. secure .* bogus\.example\. fails here .*changed afterwards.*does not verify/,
  );
  await card('www.bogus.example. A').toMatch(/SERVFAIL.*EDE 6/);
  expect(page.url()).toBe(`${CONSOLE}#/explain?name=www.bogus.example&fresh=on`);

  await enter('Name', 'a..b');
  await text('alert').toContain('a..b');
  await page.goBack();
  await card('www.bogus.example. A').toContain('SERVFAIL');
  expect(await page.getByLabel('Name', { exact: true }).inputValue()).toBe('www.bogus.example');
});

test('an address is explained as its reverse name', async () => {
  await open('explain?name=127.0.0.1');
  await card('1.0.0.127.in-addr.arpa. PTR').toContain('PTR localhost.');
});

test('a cached name is shown, and flushed alone or with its subtree', async () => {
  const showCached = async () => {
    await ask(RESOLVER, 'www.shop.cheat.');
    await open('cache');
    await text('main').toContain('Type a name');
    await enter('Name', 'www.shop.cheat');
    await card('www.shop.cheat.').toMatch(/A 192\.0\.2\.5 .*secure 127\.0\.0\.4 over UDP/);
  };
  await showCached();
  await browser.press('Flush name');
  await card('www.shop.cheat.').toMatch(/Flushed .*Nothing is cached/);

  // Had the gateway kept its hot answer, this query would not fill the cache again.
  await showCached();
  await enter('Name', 'shop.cheat');
  await card('shop.cheat.').toContain('Flush subtree');
  await browser.press('Flush subtree…');
  await browser.press('Flush subtree');
  await text('status').toContain('Flushed shop.cheat. and all below it');
  await enter('Name', 'www.shop.cheat');
  await card('www.shop.cheat.').toContain('Nothing is cached');
});

test('a record that holds a script is text on every page that shows it', async () => {
  const markup = '<script>alert(1)</script>';
  await open('explain?name=script.secure.example&type=TXT');
  await card('script.secure.example. TXT').toContain(`TXT "${markup}"`);
  await follow('In the cache');
  await card('script.secure.example.').toContain(`TXT "${markup}"`);
  const reply = await ask(RESOLVER, 'script.secure.example.', RRType.TXT);
  await open(`decode?packet=${Buffer.from(encodeMessage(reply)).toString('base64url')}`);
  await card('Answer').toContain(`TXT "${markup}"`);
  await open(`explain?name=example&type=${encodeURIComponent('<img src=x>')}`);
  await text('alert').toContain('<img src=x>');
  expect(await browser.page.locator('main :is(script, img)').count()).toBe(0);
  expect(browser.complaints).toEqual([]);

  // Were the page ever to try it, the policy would stop it, and these tests would hear of it.
  await expect(browser.page.evaluate(`document.body.innerHTML = '${markup}'`)).rejects.toThrow('TrustedHTML');
  await expect.poll(() => browser.complaints.splice(0)).toEqual(['CSP: require-trusted-types-for']);
});

test("the scanner's children are listed by verdict, with disagreeing servers side by side", async () => {
  await open('scanner');
  await card('Children of example.').toMatch(/lagging\.example\. inconsistent .*rolling\.example\. update/);
  await follow('1 inconsistent');
  await card('Children of example.').not.toContain('rolling');
  await follow('lagging.example.');
  await card('What each server said').toMatch(
    /backup\.example\. 127\.0\.0\.6 hosting\.example\. 127\.0\.0\.4 .*CDS differs/,
  );
  const cds = browser.page.getByRole('row', { name: /^CDS differs/ });
  expect([await cds.locator('li').count(), await cds.locator('mark').count()]).toEqual([4, 2]);
});

test('a child is locked, unlocked, rescanned and approved, and its history tells of it', async () => {
  await open('scanner?domain=moving.example');
  await card('NS and glue, by CSYNC').toMatch(/pending .*\+ NS backup\.example\./);
  await browser.press('Lock');
  await text('status').toContain('Locked');
  await browser.press('Unlock');
  await text('status').toContain('Unlocked');
  await browser.press('Rescan');
  await text('status').toContain('has started');
  await browser.press('Approve…');
  await browser.press('Approve');
  await card('NS and glue, by CSYNC').toMatch(/CSYNC update /);
  await card('History').toMatch(/approved .*unlocked .* locked /);
});

test("the log shows a parent's cheating, with evidence and proof verified", async () => {
  await open('log');
  await ask(RESOLVER, 'www.bank.cheat.');
  await card('Entries').toMatch(/violation cheat\. signed www\.bank\.cheat\. A 203\.0\.113\.66/);
  const [, , root] = (await (await fetch(`${CONSOLE}log/checkpoint`)).text()).split('\n');
  await card('Checkpoint').toContain(root);
  await enter('Zone', 'bank.cheat');
  // Until the filtered entries come, the earlier ones stay.
  await card('Entries about bank.cheat').toMatch(/Seen Entry \d+ violation(?!.*Entry)/);
  await follow(/^Entry \d+$/);
  await card('What it shows').toMatch(/Evidence verified .*Inclusion verified .*Checkpoint verified/);
  await card('Evidence').toMatch(/A 203\.0\.113\.66 .*RRSIG A 13/);
});

test('a packet is decoded from hex, base64, its own dump and zone text, and a broken one is explained', async () => {
  await open('decode');
  await follow('the example of RFC 8484');
  await card('Question').toContain('www.example.com. IN A');
  const hex = Buffer.from(encodeMessage(await ask(RESOLVER, 'www.secure.example.'))).toString('hex');
  await enter('Packet', hex);
  await card('Answer').toMatch(/www\.secure\.example\. \d+ A 192\.0\.2\.1/);
  await enter('Packet', 'pasted.example. 60 IN TXT "x"');
  await card('Answer').toContain('pasted.example. 60 TXT "x"');
  await enter('Packet', await browser.page.locator('.dump').innerText());
  await card('Header').toContain('read as hex');
  await card('Answer').toContain('pasted.example. 60 TXT "x"');
  await enter('Packet', hex.slice(0, 40));
  await text('alert').toMatch(/offset|octet/);
});

test('the theme follows the system until one is chosen, and no page is wider than a phone', async () => {
  const { page } = browser;
  const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
  await open('explain?name=www.secure.example&fresh=on');
  const light = await background();
  await page.emulateMedia({ colorScheme: 'dark' });
  expect(await background()).not.toBe(light);
  await browser.press('Theme: auto');
  await page.reload();
  await text('banner').toContain('Theme: light');
  expect(await background()).toBe(light);

  await page.setViewportSize({ width: 360, height: 700 });
  for (const [view, title] of [
    ['explain?name=www.secure.example', 'Steps'],
    ['overview', 'Processes'],
    ['log?entry=0', 'Evidence'],
    ['scanner', 'Children of example.'],
    ['scanner?domain=lagging.example', 'History'],
  ]) {
    await open(view);
    await card(title).toContain(title);
    expect(await page.evaluate('document.documentElement.scrollWidth'), view).toBe(360);
  }
  await page.setViewportSize({ width: 1280, height: 720 });
});

test('a console of its own on NATS asks for its token, and shows the other processes come and go', async () => {
  const token = 'correct-horse-battery-staple';
  const bus = { url: (await duringTest(startNats())).url };
  const [own, resolver] = await Promise.all([
    duringTest(startZonecut({ bus, console: { token } }, ['console'])),
    duringTest(startZonecut({ bus }, ['iterator', 'gateway'])),
  ]);
  await browser.page.goto(own.adminUrl);
  await enter('Token', 'wrong');
  await text('alert').toContain('not the token');
  await enter('Token', token);
  await card('Processes').toMatch(
    /healthy console .*degraded iterator gateway the iterator has no cache shard/,
  );
  await ask(resolver, 'localhost.');
  await card('Queries a second').toContain('1 query');
  await resolver.stop();
  await card('Processes').toContain('stopped iterator gateway');

  await follow('Scanner');
  await text('main').toMatch(/No scanner is running.*zonecut run scanner/s);
  await browser.press('Sign out');
  await text('main').toContain('needs its token');
  expect(own.log()).not.toContain(token);
});

test("a scanner's children come in pages, its troubles are shown, and applying is resumed", async () => {
  const { url } = await duringTest(startNats());
  const own = await duringTest(startZonecut({ bus: { url } }, ['console']));
  const bus = await connectNats(url, { name: 'test' });
  onTestFinished(() => bus.close());
  const { UPDATE } = scannerV1.Verdict;
  const children = Array.from({ length: 51 }, (_, index) => ({
    ...{ domain: `c${index + 10}.example.`, verdict: UPDATE },
    ...{ reason: '', scannedAt: 0, locked: false },
  }));
  const status = {
    ...{ parent: 'example.', children: 51, verdicts: [{ verdict: UPDATE, count: 51 }], target: 'epp' },
    ...{ paused: 'Too many changes.', waiting: 51, sourceProblem: 'example.zone:7: bad TTL' },
  };
  const { getStatus, listChildren, resume } = scannerV1.ScannerService;
  await bus.serve(
    { getStatus, listChildren, resume },
    {
      getStatus: () => status,
      listChildren({ verdict, after, limit }) {
        const rest = children.filter((child) => child.verdict === verdict && child.domain > after);
        return { children: rest.slice(0, limit), more: rest.length > limit };
      },
      resume() {
        status.paused = '';
        return {};
      },
    },
  );

  await browser.page.goto(`${own.adminUrl}#/scanner?verdict=update`);
  await card('Children of example.').toMatch(/c10\.example.*c59\.example\. update [^.]*Next$/);
  await follow('Next');
  await card('Children of example.').toMatch(/Scanned c60\.example\. update [^.]*First$/);
  await follow('First');
  await card('Children of example.').toContain('c10.example');

  await text('main').toMatch(/Nothing is applied.*example\.zone:7: bad TTL/);
  await browser.press('Resume…');
  await expect.poll(() => browser.page.getByRole('dialog').innerText()).toContain('51 changes');
  expect(status.paused).not.toBe('');
  await browser.press('Resume');
  await text('status').toContain('Applying goes on');
  await text('main').not.toContain('paused');
});
