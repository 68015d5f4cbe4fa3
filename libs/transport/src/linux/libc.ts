/** The socket calls that Node does not offer, from the C library through the optional package koffi. */

import { getSystemErrorMap } from 'node:util';

/** The structures in this folder are laid out for these: 64 bits, little-endian. */
const ARCHITECTURES = ['x64', 'arm64'];

export const AF_INET = 2;
export const AF_INET6 = 10;

/** Each with SOCK_NONBLOCK and SOCK_CLOEXEC. */
export const DATAGRAM = 0x80802;
export const STREAM = 0x80801;

export const EINTR = 4;
export const EAGAIN = 11;

type Pointer = Uint8Array | Int32Array | bigint | null;

/** It ends when it is collected, so it must be held. */
export interface Watch {
  start(events: { readable?: boolean; writable?: boolean }, onReady: () => void): void;
  stop(): void;
  unref(): void;
  close(): void;
}

/** A call that fails returns -1, and `errno` then says why. */
export interface Libc {
  socket(family: number, type: number, protocol: number): number;
  setsockopt(fd: number, level: number, option: number, value: Pointer, length: number): number;
  bind(fd: number, address: Pointer, length: number): number;
  connect(fd: number, address: Pointer, length: number): number;
  getsockname(fd: number, address: Pointer, length: Pointer): number;
  send(fd: number, data: Pointer, length: number, flags: number): number;
  recv(fd: number, data: Pointer, length: number, flags: number): number;
  sendmmsg(fd: number, headers: Pointer, count: number, flags: number): number;
  recvmmsg(fd: number, headers: Pointer, count: number, flags: number, timeout: null): number;
  epoll_create1(flags: number): number;
  epoll_ctl(epoll: number, operation: number, fd: number, event: Pointer): number;
  epoll_wait(epoll: number, events: Pointer, count: number, timeoutMs: number): number;
  close(fd: number): number;
  if_nametoindex(name: string): number;
  errno(): number;
  /** Of memory that lies outside V8's heap, and so never moves. */
  addressOf(memory: ArrayBuffer): bigint;
  /**
   * `onReady` runs outside Node's own callbacks: it must not throw, and promises that it settles wait for
   * the next of those.
   */
  watch(fd: number, onReady: () => void): Watch;
}

const PROTOTYPES = {
  socket: 'int socket(int, int, int)',
  setsockopt: 'int setsockopt(int, int, int, const void *, uint32_t)',
  bind: 'int bind(int, const void *, uint32_t)',
  connect: 'int connect(int, const void *, uint32_t)',
  getsockname: 'int getsockname(int, void *, void *)',
  send: 'long send(int, const void *, size_t, int)',
  recv: 'long recv(int, void *, size_t, int)',
  sendmmsg: 'int sendmmsg(int, void *, uint32_t, int)',
  recvmmsg: 'int recvmmsg(int, void *, uint32_t, int, void *)',
  epoll_create1: 'int epoll_create1(int)',
  epoll_ctl: 'int epoll_ctl(int, int, int, void *)',
  epoll_wait: 'int epoll_wait(int, void *, int, int)',
  close: 'int close(int)',
  if_nametoindex: 'uint32_t if_nametoindex(const char *)',
};

let loading: Promise<Libc | undefined> | undefined;

/** Undefined on other systems, or where koffi is not installed. */
export function loadLibc(): Promise<Libc | undefined> {
  const isSupported = process.platform === 'linux' && ARCHITECTURES.includes(process.arch);
  return (loading ??= isSupported ? bindLibc().catch(() => undefined) : Promise.resolve(undefined));
}

/** Whether listeners can batch UDP and share ports on this host. */
export async function hasNativeSockets(): Promise<boolean> {
  return (await loadLibc()) !== undefined;
}

async function bindLibc(): Promise<Libc> {
  const { default: koffi } = await import('koffi');
  // The C library that Node itself has loaded, whether it is glibc or musl.
  const library = koffi.load(null);
  const calls = Object.entries(PROTOTYPES).map(([name, prototype]) => [name, library.func(prototype)]);
  return {
    ...(Object.fromEntries(calls) as Pick<Libc, keyof typeof PROTOTYPES>),
    errno: () => koffi.errno(),
    addressOf: (memory) => koffi.address(memory),
    watch: (fd, onReady) => koffi.node.poll(fd, { readable: true }, onReady),
  };
}

/** Passes on the result of a call that worked. Otherwise throws what Node would have. */
export function checked(libc: Libc, syscall: string, result: number): number {
  if (result >= 0) return result;
  throw systemError(syscall, libc.errno());
}

export function systemError(syscall: string, errno: number): NodeJS.ErrnoException {
  const [code = `errno ${errno}`, text = ''] = getSystemErrorMap().get(-errno) ?? [];
  return Object.assign(new Error(`${syscall} ${code}: ${text}`), { code, errno: -errno, syscall });
}
