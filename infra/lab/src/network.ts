/** The lab's network: the loopback interface of a namespace with no way out, shared by all test files. */

import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { Program } from './programs.ts';

export const DNS_PORT = 53;

/** The kernel puts a dormant tunnel in every new namespace for each tunnel driver that is loaded. */
const BORN_WITH = /^(lo|(tunl|sit|gre|gretap|erspan|ip_vti|ip6_vti|ip6tnl|ip6gre)0)$/;

/** Below the kernel's ephemeral range, so that no client socket takes a port before its server binds it. */
const SERVER_PORTS = { from: 10_000, below: 32_768 };

export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

export interface Host {
  readonly ipv4: string;
  readonly ipv6: string;
}

/** A resolver's defaults contact the real root servers, and the lab changes the addresses of `lo`. */
export function requireIsolation(): void {
  const devices = readFileSync('/proc/net/dev', 'utf8').match(/[^\s:]+(?=:)/g) ?? [];
  const wayOut = devices.find((device) => !BORN_WITH.test(device));
  if (wayOut === undefined) return;
  throw new Error(`The lab needs a network namespace with no way out, but sees ${wayOut}. Use npm test.`);
}

/** Adds a pair of addresses that nobody else has, from 198.18.0.0/16 (RFC 2544) and 2001:db8::/32 (RFC 3849). */
export async function claimHost(): Promise<Host> {
  requireIsolation();
  for (;;) {
    const [high, low] = [randomInt(1, 255), randomInt(1, 255)];
    const host = { ipv4: `198.18.${high}.${low}`, ipv6: `2001:db8::${high}:${low}` };
    // Adding an address that exists fails, which settles a race between test files.
    const input = `address add ${host.ipv4} dev lo\naddress add ${host.ipv6} dev lo nodad\n`;
    const { status, stderr } = await new Program('ip', ['-batch', '-'], { input }).exited;
    if (/File exists|already assigned/.test(stderr)) continue;
    if (status !== 0) throw new Error(`cannot add ${host.ipv4} and ${host.ipv6} to lo: ${stderr}`);
    return host;
  }
}

/** A port that no other caller gets while this process lives. */
export async function claimPort(): Promise<number> {
  for (;;) {
    const port = randomInt(SERVER_PORTS.from, SERVER_PORTS.below);
    // The name of an abstract socket is a lock that spans the namespace and leaves nothing behind.
    const lock = createServer().listen(`\0lab-port-${port}`).unref();
    try {
      await once(lock, 'listening');
      return port;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error;
    }
  }
}
