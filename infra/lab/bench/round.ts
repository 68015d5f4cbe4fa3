/** One contender, from its start through every kind of work. */

import { Flag, formatRdata, RRType } from '@zonecut/wire';
import { setTimeout as sleep } from 'node:timers/promises';
import { ask } from '../src/ask.ts';
import type { Certificate } from '../src/certificates.ts';
import { createFolder, removeFolder, runTool, type Program } from '../src/programs.ts';
import { ADDRESS, PORTS, type Contender } from './contenders.ts';
import { addressOf, DELEGATIONS, hostName, isSigned, NAMES_PER_ZONE } from './hierarchy.ts';
import { run, type Load, type QueryFiles } from './load.ts';
import { cpuSeconds, peakMegabytes } from './processes.ts';

export const WORKS = ['cold', 'udp', 'cookie', 'latency', 'dot', 'doh', 'tenfold'] as const;
export type Work = (typeof WORKS)[number];

export type Figures = Map<string, number>;

export interface Setting {
  readonly files: QueryFiles;
  readonly certificate: Certificate;
  /** Queries a second for the latency runs: the same for all contenders. */
  readonly halfLoad: number;
}

const HOT_SECONDS = 3;
const CHECKED_NAMES = 200;

/** An eighth of what the slowest contender can resolve on its core. */
const MISSES_PER_SECOND = 250;

export async function playRound(
  contender: Contender,
  works: readonly Work[],
  setting: Setting,
): Promise<Figures> {
  const folder = await createFolder('bench');
  const startedAt = performance.now();
  const programs = await contender.start(folder, setting.certificate);
  try {
    await programs[0]?.waitFor('listen', () => runTool('ss', ['-Hlun', `sport = ${PORTS.udp}`]));
    const round = new Round(programs, folder, setting);
    round.figures.set('start', (performance.now() - startedAt) / 1000);
    await round.play(works.filter((work) => contender.encrypts || (work !== 'dot' && work !== 'doh')));
    return round.figures;
  } finally {
    await Promise.all(programs.map((program) => program.stop()));
    await removeFolder(folder);
  }
}

class Round {
  readonly figures: Figures = new Map();

  constructor(
    private readonly programs: readonly Program[],
    private readonly folder: string,
    private readonly setting: Setting,
  ) {}

  async play(works: readonly Work[]): Promise<void> {
    const { files } = this.setting;
    await this.measure('cold', { file: files.cold, inFlight: 100 });
    await checkAnswers();

    const hot = { file: files.hot, inFlight: 500, clients: 100, seconds: HOT_SECONDS };
    const loads: Partial<Record<Work, Load>> = {
      udp: hot,
      cookie: { ...hot, more: ['-E', '10:0123456789abcdef'] },
      dot: { ...hot, transport: 'dot', clients: 10 },
      doh: { ...hot, transport: 'doh', clients: 10 },
    };
    // Compilers settle, and whatever the cold run cached only briefly is fetched again.
    if (works.length > 1) await run(this.folder, { ...hot, seconds: 2 });
    for (const work of works) {
      const load = loads[work];
      if (load) await this.measure(work, load);
      if (work === 'latency') await this.measureLatency(hot);
    }
    this.figures.set('memory', peakMegabytes(this.programs));

    if (!works.includes('tenfold')) return;
    await this.measure('coldTenfold', { file: files.unseen, inFlight: 100 });
    await run(this.folder, { ...hot, file: files.hotTenfold });
    await this.measure('tenfold', { ...hot, file: files.hotTenfold });
    this.figures.set('memoryTenfold', peakMegabytes(this.programs));
  }

  private async measure(name: string, load: Load): Promise<void> {
    const before = cpuSeconds(this.programs);
    const { right, wrong, seconds } = await run(this.folder, load);
    // Work that a resolver does after it has answered counts too.
    await sleep(200);
    this.figures.set(name, right / (cpuSeconds(this.programs) - before));
    this.figures.set(`${name}Wrong`, wrong);
    this.figures.set(`${name}Rate`, right / seconds);
  }

  private async measureLatency(hot: Load): Promise<void> {
    const { files, halfLoad } = this.setting;
    const timed = { ...hot, rate: halfLoad, more: ['-v'] };
    this.figures.set('p99', (await run(this.folder, timed)).p99);
    const misses = { file: files.unseen, inFlight: 100, seconds: HOT_SECONDS, rate: MISSES_PER_SECOND };
    const [beside] = await Promise.all([run(this.folder, timed), run(this.folder, misses)]);
    this.figures.set('p99Misses', beside.p99);
  }
}

/** dnsperf reads only the rcode. A contender that gave wrong data, or did not validate, must not be scored. */
async function checkAnswers(): Promise<void> {
  for (let index = 0; index < CHECKED_NAMES; index++) {
    const [zone, host] = [(index * 37) % DELEGATIONS, index % NAMES_PER_ZONE];
    const name = hostName(zone, host);
    const { answer, flags } = await ask({ address: ADDRESS, port: PORTS.udp }, name, 'A', { dnssec: true });
    const rdata = answer.find(({ type }) => type === RRType.A)?.rdata;
    const isRight = rdata && formatRdata(RRType.A, rdata) === addressOf(zone, host);
    if (!isRight || ((flags & Flag.AD) !== 0) !== isSigned(zone)) throw new Error(`wrong answer for ${name}`);
  }
}
