/** One contender, from its start through every kind of work. */

import { Flag, formatRdata, RRType } from '@zonecut/wire';
import { setTimeout as sleep } from 'node:timers/promises';
import { ask } from '../src/ask.ts';
import type { Certificate } from '../src/certificates.ts';
import { createFolder, removeFolder, runTool, type Program } from '../src/programs.ts';
import { ADDRESS, PORTS, type Contender } from './contenders.ts';
import { addressOf, DELEGATIONS, hostName, isSigned, NAMES_PER_ZONE } from './hierarchy.ts';
import { run, runFromMany, type Load, type Outcome, type QueryFiles } from './load.ts';
import { cpuSeconds, peakMegabytes } from './processes.ts';
import { medianOf, type Figures } from './report.ts';

export const WORKS = [
  'cold',
  'udp',
  'cookie',
  'clients',
  'latency',
  'dot',
  'padded',
  'doh',
  'tenfold',
] as const;
export type Work = (typeof WORKS)[number];

export interface Setting {
  readonly files: QueryFiles;
  readonly certificate: Certificate;
  /** Queries a second for the latency runs: the same for all contenders. */
  readonly halfLoad: number;
}

const HOT_SECONDS = 3;
const WARM_UP_SECONDS = 2;
const CLIENT_ADDRESSES = 50;
const ENCRYPTED: readonly Work[] = ['dot', 'padded', 'doh'];
const CHECKED_NAMES = 200;
const TENFOLD_RUNS = 3;

/** Brings these queries to about 128 octets (RFC 8467 §4.1). */
const PADDING_OCTETS = 72;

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
    await round.play(works.filter((work) => contender.encrypts || !ENCRYPTED.includes(work)));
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
    const { folder } = this;
    const { files } = this.setting;
    await this.measure('cold', () => run(folder, { file: files.cold, inFlight: 100 }));
    await checkAnswers();

    const hot = { file: files.hot, inFlight: 500, clients: 100, seconds: HOT_SECONDS };
    const dot = { ...hot, transport: 'dot', clients: 10 } as const;
    const loads: Partial<Record<Work, Load>> = {
      udp: hot,
      cookie: { ...hot, more: ['-E', '10:0123456789abcdef'] },
      dot,
      padded: { ...dot, more: ['-E', `12:${'00'.repeat(PADDING_OCTETS)}`] },
      doh: { ...dot, transport: 'doh' },
    };
    for (const work of works) {
      const load = loads[work];
      if (load) await this.measureHot(work, load);
      if (work === 'clients' || work === 'latency') await this.warmUp(hot);
      if (work === 'clients') await this.measure(work, () => runFromMany(folder, hot, CLIENT_ADDRESSES));
      if (work === 'latency') await this.measureLatency(hot);
    }
    this.figures.set('memory', peakMegabytes(this.programs));
    if (works.includes('tenfold')) await this.measureTenfold(hot);
  }

  /** Several runs before and after, since the machine's own speed drifts by more than the two differ. */
  private async measureTenfold(hot: Load): Promise<void> {
    const { folder, figures } = this;
    const { unseen, hotTenfold } = this.setting.files;
    const before = await this.measureOften('onefold', hot);
    await this.measure('coldTenfold', () => run(folder, { file: unseen, inFlight: 100 }));
    await run(folder, { ...hot, file: hotTenfold, seconds: 2 * HOT_SECONDS });
    const after = await this.measureOften('tenfold', { ...hot, file: hotTenfold });
    figures.set('tenfoldTime', before / after).set('memoryTenfold', peakMegabytes(this.programs));
  }

  private async measureOften(name: string, load: Load): Promise<number> {
    const results: number[] = [];
    while (results.length < TENFOLD_RUNS)
      results.push(await this.measure(name, () => run(this.folder, load)));
    return medianOf(results) ?? NaN;
  }

  /** First compilers settle, and whatever the cold run cached only briefly is fetched again. */
  private async warmUp(load: Load): Promise<void> {
    await run(this.folder, { ...load, seconds: WARM_UP_SECONDS });
  }

  private async measureHot(name: string, load: Load): Promise<void> {
    await this.warmUp(load);
    await this.measure(name, () => run(this.folder, load));
  }

  /** Returns the right answers for each CPU second. */
  private async measure(name: string, play: () => Promise<Outcome>): Promise<number> {
    const before = cpuSeconds(this.programs);
    const { right, wrong, seconds } = await play();
    // Work that a resolver does after it has answered counts too.
    await sleep(200);
    const efficiency = right / (cpuSeconds(this.programs) - before);
    this.figures.set(name, efficiency).set(`${name}Rate`, right / seconds);
    this.countWrong(name, wrong);
    return efficiency;
  }

  private countWrong(name: string, count: number): void {
    this.figures.set(`${name}Wrong`, count + (this.figures.get(`${name}Wrong`) ?? 0));
  }

  private async measureLatency(hot: Load): Promise<void> {
    const { files, halfLoad } = this.setting;
    const timed = { ...hot, rate: halfLoad, more: ['-v'] };
    const alone = await run(this.folder, timed);
    const misses = { file: files.unseen, inFlight: 100, seconds: HOT_SECONDS, rate: MISSES_PER_SECOND };
    const [beside, missed] = await Promise.all([run(this.folder, timed), run(this.folder, misses)]);
    this.figures.set('p99', alone.p99).set('p99Misses', beside.p99);
    this.countWrong('latency', alone.wrong + beside.wrong + missed.wrong);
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
