/** `npm run bench [-- --rounds N --only NAMES --works WORKS]`: Zonecut against its peers, in turn. */

import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { createAuthority } from '../src/certificates.ts';
import { requireIsolation } from '../src/network.ts';
import { createFolder, removeFolder } from '../src/programs.ts';
import { ADDRESS, PEERS, UNBOUND, ZONECUT, ZONECUT_ON_NATS, type Contender } from './contenders.ts';
import { startHierarchy } from './hierarchy.ts';
import { writeQueryFiles } from './load.ts';
import { table, type Figures } from './report.ts';
import { playRound, WORKS, type Work } from './round.ts';

const CONTENDERS = [ZONECUT, ...PEERS, ZONECUT_ON_NATS];

const { values: options } = parseArgs({
  options: { rounds: { type: 'string', default: '5' }, only: { type: 'string' }, works: { type: 'string' } },
});
const idOf = ({ name }: Contender): string =>
  (name.split(' ').at(name.includes('NATS') ? -1 : 0) ?? '').toLowerCase();

function chosen<T>(all: readonly T[], list: string | undefined, nameOf: (item: T) => string): readonly T[] {
  const unknown = list?.split(',').find((name) => !all.map(nameOf).includes(name));
  if (unknown !== undefined) throw new Error(`${unknown} is not one of ${all.map(nameOf).join(', ')}`);
  return all.filter((item) => list?.split(',').includes(nameOf(item)) ?? true);
}

const contenders = chosen(CONTENDERS, options.only, idOf);
const works = chosen(WORKS, options.works, String);

/** Ten times the names take a minute, so that is done in every other round, and only where a target needs it. */
function worksOf(contender: Contender, round: number): readonly Work[] {
  if (contender === ZONECUT_ON_NATS) return ['cold'];
  return works.filter((work) => work !== 'tenfold' || (round % 2 === 1 && contender.encrypts));
}

requireIsolation();
const folder = await createFolder('bench');
const authority = await createAuthority();
const servers = await startHierarchy(folder);
try {
  const setting = {
    files: await writeQueryFiles(folder),
    certificate: await authority.issue({ names: ['dns.example'], addresses: [ADDRESS] }),
    halfLoad: 0,
  };
  if (works.includes('latency'))
    setting.halfLoad = ((await playRound(UNBOUND, ['cold', 'udp'], setting)).get('udpRate') ?? 0) / 2;

  const results = new Map(contenders.map(({ name }) => [name, [] as Figures[]]));
  for (let round = 1; round <= Number(options.rounds); round++) {
    for (const contender of round % 2 === 1 ? contenders : contenders.toReversed()) {
      const figures = await playRound(contender, worksOf(contender, round), setting);
      results.get(contender.name)?.push(figures);
      const summary = [...figures]
        .filter(([, value]) => value)
        .map(([key, value]) => `${key} ${Number(value.toPrecision(3))}`);
      console.error(`round ${round}, ${contender.name}: ${summary.join(', ')}`);
    }
  }
  console.log(
    `${cpus()[0]?.model ?? ''}, Node ${process.versions.node}, half load ${Math.round(setting.halfLoad)}/s\n`,
  );
  console.log(table(results));
} finally {
  await Promise.all([...servers, authority].map((each) => each.stop()));
  await removeFolder(folder);
}
