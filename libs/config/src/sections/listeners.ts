/** What the sections of the services that take queries have in common. */

import { type ListenUrl, formatEndpoint, isEncrypted, parseListenUrl } from '@zonecut/transport';
import { TextError } from '@zonecut/wire';
import { z } from 'zod';

interface Listening {
  readonly listen: readonly string[];
  readonly tls: { readonly cert?: string; readonly key?: string };
}

export function listenUrls(section: string, defaultPort: number): z.ZodDefault<z.ZodArray<z.ZodString>> {
  return z
    .array(textFor(parseListenUrl))
    .min(1, 'needs at least one address')
    .superRefine((texts, context) => refuseRepeats(section, texts, context))
    .default([`udp://127.0.0.1:${defaultPort}`, `tcp://127.0.0.1:${defaultPort}`])
    .describe(
      'Where to take queries: udp://, tcp://, tls://, https:// or quic://, an IP address and a port.',
    );
}

export function requireCertificate(section: string): (keys: Listening, context: z.RefinementCtx) => void {
  return ({ listen, tls }, context) => {
    const missing = (['cert', 'key'] as const).find((key) => tls[key] === undefined);
    const protocols = listen.map((text) => parseListenUrl(text).protocol);
    const index = protocols.findIndex(isEncrypted);
    if (!missing || index < 0) return;
    const message = `is ${protocols[index] ?? ''}:// but ${section}.tls.${missing} is not set`;
    context.addIssue({ code: 'custom', path: ['listen', index], message });
  };
}

/** Text that `parse` takes without a `TextError`. */
export function textFor(parse: (text: string) => unknown): z.ZodString {
  return z.string().superRefine((text, context) => {
    try {
      parse(text);
    } catch (error) {
      if (!(error instanceof TextError)) throw error;
      context.addIssue({ code: 'custom', message: error.message, continue: false });
    }
  });
}

/** The same for two listeners that cannot both be opened. */
function socketOf(url: ListenUrl): string {
  const family = url.protocol === 'udp' || url.protocol === 'quic' ? 'udp' : 'tcp';
  return `${url.port === 0 ? url.protocol : family} ${formatEndpoint(url)}`;
}

function refuseRepeats(section: string, texts: string[], context: z.RefinementCtx): void {
  const urls = texts.map(parseListenUrl);
  const sockets = urls.map(socketOf);
  const repeat = sockets.findIndex((socket, index) => sockets.indexOf(socket) < index);
  if (repeat < 0) return;
  const first = sockets.indexOf(sockets[repeat] ?? '');
  const isSame = urls[first]?.protocol === urls[repeat]?.protocol;
  const message = isSame ? 'is listed twice' : `needs another port: ${section}.listen[${first}] has this one`;
  context.addIssue({ code: 'custom', path: [repeat], message });
}
