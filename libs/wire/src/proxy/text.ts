/** A PROXY CONTROL option in words: `authenticated pkix dot:0 name:dns.example. port=853`. */

import { RRType } from '../codes.ts';
import { TextError, quote } from '../errors.ts';
import { Name } from '../name.ts';
import { svcParams } from '../rdata/fields/svc-params.ts';
import { parseRdata } from '../rdata/registry.ts';
import { SVCB } from '../rdata/types/services.ts';
import { parseUnsigned } from '../text/numbers.ts';
import { type ProxyControl, ProxyTransport, createProxyControl } from './control.ts';

/** In the order of their numbers in `ProxyTransport`. */
const TRANSPORT_NAMES = Object.keys(ProxyTransport).map((name) => name.toLowerCase().replace('_', '-'));

const LAYOUT =
  /^(?<level>best-effort|unencrypted|encrypted|authenticated)(?<pkix> pkix)?(?<dane> dane)?(?<priorities>(?: (?!name:|interface:)[\w-]+:\d+)*)(?: name:(?<name>\S+))?(?: interface:(?<via>\S+))?(?: (?<params>.*))?$/;

export function formatProxyControl({
  level,
  pkix,
  dane,
  priorities,
  name,
  interface: via,
  params,
}: ProxyControl): string {
  return [
    level,
    pkix && 'pkix',
    dane && 'dane',
    ...priorities.map(({ transport, priority }) => `${TRANSPORT_NAMES[transport] ?? transport}:${priority}`),
    name && `name:${name.toString()}`,
    via !== undefined && `interface:${via}`,
    svcParams.format(params),
  ]
    .filter(Boolean)
    .join(' ');
}

/** Reads what `formatProxyControl` writes. Throws a `TextError`. */
export function parseProxyControl(text: string): ProxyControl {
  const { level, pkix, dane, priorities = '', name, via, params = '' } = LAYOUT.exec(text)?.groups ?? {};
  if (level === undefined)
    throw new TextError(`${quote(text)} does not start with a level such as "authenticated"`);
  return createProxyControl({
    level: level as ProxyControl['level'],
    pkix: pkix !== undefined,
    dane: dane !== undefined,
    priorities: priorities.split(' ').slice(1).map(parsePriority),
    name: name === undefined ? undefined : Name.parse(name),
    interface: via,
    params: SVCB.decode(parseRdata(RRType.SVCB, `1 . ${params}`)).params,
  });
}

function parsePriority(word: string): ProxyControl['priorities'][number] {
  const [name = '', priority = ''] = word.split(':');
  const transport = TRANSPORT_NAMES.includes(name)
    ? TRANSPORT_NAMES.indexOf(name)
    : parseUnsigned(name, 0xff);
  return { transport, priority: parseUnsigned(priority, 0xff) };
}
