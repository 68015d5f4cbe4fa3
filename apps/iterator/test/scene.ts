/** A lab with Zonecut in front of it, and short ways to describe servers and read answers. */

import { ask, duringTest, startLab, startZonecut, type Script, type ZoneSpec } from '@zonecut/lab';
import { extendedErrors, Flag, formatRdata, parseZone, rcodeName, RRType, typeName } from '@zonecut/wire';

/** For tests that count queries: nothing is sent but what the answer needs. */
export const NOTHING_ASIDE = { revalidation: 'off', authinfo: false };

export const pass: Script = ({ forward }) => forward();
export const silent: Script = () => undefined;

export const records = (text) => parseZone(text.replace(/^[ \t]+/gm, ''), { defaultTtl: 300 });

export function resolverAt(zonecut) {
  async function resolve(name, type = 'A', options = {}) {
    const reply = await ask(zonecut, name, type, options);
    return {
      rcode: rcodeName(reply.rcode),
      ad: (reply.flags & Flag.AD) !== 0,
      answer: reply.answer
        .filter((record) => record.type !== RRType.RRSIG)
        .map((record) => formatRdata(record.type, record.rdata)),
      ttl: (reply.answer[0] ?? reply.authority[0])?.ttl,
      errors: extendedErrors(reply.edns),
      reply,
    };
  }

  const upstreamQueries = () => zonecut.metric('zonecut_iterator_upstream_queries_total');
  return { resolve, upstreamQueries };
}

export async function scene(zones: Record<string, ZoneSpec>, settings: Record<string, object> = {}) {
  const lab = await duringTest(startLab(zones));
  const zonecut = await duringTest(
    startZonecut({ ...settings, iterator: { ...lab.roots, ...settings.iterator } }),
  );

  /** The distinct questions that a zone's scripted servers have had. A slow reply makes us repeat one. */
  function asked(zone) {
    const all = lab.zone(zone).servers.flatMap((server) => server.queries);
    return [...new Set(all.map(({ question }) => `${question.name} ${typeName(question.type)}`))];
  }

  return { lab, zonecut, asked, ...resolverAt(zonecut) };
}

export const is = (question, name, type?) =>
  question.name.toString().toLowerCase() === name && (type === undefined || question.type === RRType[type]);

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
