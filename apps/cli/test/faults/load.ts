/** Steady queries through a load balancer. Every query is counted, and none is sent twice. */

import { ask } from '@zonecut/lab';
import { rcodeName } from '@zonecut/wire';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';

/** Each tick asks for one known name and one new one: 40 queries a second, which a busy machine can take. */
const TICK_MS = 50;

/** The load ends by itself after a test's three minutes. */
const MAX_TICKS = 3600;

const PROBE_MS = 100;
const EDE_OPTION = 15;

export const ZONES = Array.from({ length: 8 }, (_, index) => `zone${index}.example.`);
export const KNOWN = ZONES.map((zone) => `www.${zone}`);

let serial = 0;
export const newName = (label = 'new') => `${label}${serial++}.${ZONES[serial % ZONES.length]}`;

/** 'answered', or what happened instead. */
export async function outcomeOf(gateway, name, options = {}) {
  try {
    const { rcode, answer, edns } = await ask(gateway, name, 'A', options);
    if (answer.length === 1 && answer[0].rdata.join('.') === '192.0.2.1') return 'answered';
    const reasons = edns.options
      .filter(({ code }) => code === EDE_OPTION)
      .map(({ data }) => Buffer.from(data));
    return `${rcodeName(rcode)} ${reasons.map((data) => `${data.readUint16BE()} ${data.subarray(2)}`)}`;
  } catch (error) {
    return `lost: ${error.message}`;
  }
}

export async function probe({ adminUrl }, path = '/readyz') {
  const response = await fetch(adminUrl + path).catch(() => undefined);
  return response ? (await response.text().catch(() => 'down')).trim() : 'down';
}

export async function startLoad(gateways, { path = '/readyz', timeoutMs = undefined } = {}) {
  const queries = [];
  const pending = [];
  let [isOver, targets] = [false, []];

  async function balance() {
    const states = await Promise.all(gateways.map((gateway) => probe(gateway, path)));
    targets = gateways.filter((_, index) => ['ready', 'serving'].includes(states[index]));
  }
  async function send(kind, name, gateway) {
    const query = { kind, sentAt: Date.now(), outcome: undefined };
    queries.push(query);
    query.outcome = gateway ? await outcomeOf(gateway, name, { timeoutMs }) : 'lost: no gateway is ready';
  }
  async function tickOn() {
    for (let tick = 0; !isOver && tick < MAX_TICKS; tick++) {
      const gateway = targets[tick % targets.length];
      const known = KNOWN[Math.floor(tick / 2) % KNOWN.length];
      pending.push(send('known', known, gateway), send('new', newName(), gateway));
      await sleep(TICK_MS);
    }
  }
  async function balanceOn() {
    while (!isOver) await sleep(PROBE_MS).then(balance);
  }

  await balance();
  pending.push(tickOn(), balanceOn());
  onTestFinished(() => void (isOver = true));
  return {
    /** Resolves once so many more queries have been sent. */
    async runFor(count = 20) {
      const goal = queries.length + count;
      await expect.poll(() => queries.length).toBeGreaterThanOrEqual(goal);
    },
    /** Resolves with every query, once each has its outcome. */
    async end() {
      await this.runFor();
      isOver = true;
      await Promise.all(pending);
      return queries;
    },
  };
}

/** How many queries had each outcome but an answer. */
export function failuresIn(queries) {
  expect(queries.length).toBeGreaterThan(0);
  const counts = {};
  for (const { outcome } of queries) if (outcome !== 'answered') counts[outcome] = (counts[outcome] ?? 0) + 1;
  return counts;
}
