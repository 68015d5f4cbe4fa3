/** QUIC endpoints that know nothing of DoQ, so that a test can break its rules. */

import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { buildQuicheConfig, clientDefault, serverDefault } from '@matrixai/quic/config.js';
import quiche from '@matrixai/quic/native/quiche.js';
import { expect, onTestFinished } from 'vitest';

export const { Read, Write } = quiche.Shutdown;

export const until = (condition) => expect.poll(condition, { interval: 5 }).toBeTruthy();

export async function openSocket(address = '127.0.0.1') {
  const socket = createSocket('udp4').bind(0, address);
  await once(socket, 'listening');
  onTestFinished(() => void socket.close());
  return socket;
}

const hostOf = ({ address, port }) => ({ host: address, port });

export class RawPeer {
  connection;
  /** Every datagram, as it was on the wire. */
  readonly sent = [];
  readonly received = [];
  /** By stream. */
  readonly data = new Map();
  readonly finished = new Set();
  readonly resets = new Map();
  /** Says which datagrams are lost on their way here. */
  loses = () => false;
  reads = true;
  socket;
  readonly local;
  private timer;

  constructor(
    socket,
    public remote,
    private readonly accept?,
  ) {
    this.moveTo(socket);
    this.local = hostOf(socket.address());
  }

  /** As a NAT would: the connection is not told. */
  moveTo(socket) {
    clearInterval(this.timer);
    this.timer = setInterval(() => this.flush(), 10);
    onTestFinished(() => clearInterval(this.timer));
    this.socket?.removeAllListeners('message');
    this.socket = socket.on('message', (datagram, from) => {
      if (this.loses(datagram)) return;
      this.received.push(Buffer.from(datagram));
      this.remote ??= from;
      this.connection ??= this.accept(this.local, hostOf(from));
      try {
        this.connection.recv(datagram, { from: hostOf(from), to: this.local });
      } catch {
        // A failed handshake shows in `closure`.
      }
      if (this.reads) for (const id of this.connection.readable()) this.read(id);
      this.flush();
    });
  }

  send(id, octets, fin = true) {
    const length = this.connection.streamSend(id, octets, fin);
    this.flush();
    return length ?? 0;
  }

  async sendAll(id, octets, fin = true) {
    let sent = 0;
    await until(
      () =>
        this.connection.peerError() || (sent += this.send(id, octets.subarray(sent), fin)) === octets.length,
    );
  }

  /** Without its length. */
  async message(id) {
    await until(() => this.finished.has(id));
    expect(this.data.get(id).readUInt16BE()).toBe(this.data.get(id).length - 2);
    return this.data.get(id).subarray(2);
  }

  async closure() {
    await until(() => this.connection?.peerError());
    const { isApp, errorCode, reason } = this.connection.peerError();
    return { [isApp ? 'doq' : 'quic']: errorCode, reason: Buffer.from(reason).toString() };
  }

  flush() {
    this.connection?.onTimeout();
    // Bounded, because quiche can be made to send for ever.
    for (let count = 0; count < 200; count++) {
      const buffer = Buffer.alloc(1350);
      const [length] = this.connection?.send(buffer) ?? [];
      if (!length) return;
      this.sent.push(buffer.subarray(0, length));
      this.socket.send(buffer, 0, length, this.remote.port, this.remote.address);
    }
  }

  private read(id) {
    const buffer = Buffer.alloc(70_000);
    try {
      const [length, fin] = this.connection.streamRecv(id, buffer);
      this.data.set(id, Buffer.concat([this.data.get(id) ?? Buffer.alloc(0), buffer.subarray(0, length)]));
      if (fin) this.finished.add(id);
    } catch (error) {
      this.resets.set(id, Number(/StreamReset\((\d+)/.exec(error.message)?.[1]));
    }
  }
}

export async function beginRawClient(server, { session, ...settings } = {}) {
  const peer = new RawPeer(await openSocket(), server);
  const config = buildQuicheConfig({
    ...clientDefault,
    applicationProtos: ['doq'],
    verifyPeer: false,
    ...settings,
  });
  peer.connection = quiche.Connection.connect(null, randomBytes(8), peer.local, hostOf(server), config);
  if (session) peer.connection.setSession(session);
  peer.flush();
  return peer;
}

export async function rawClient(server, settings = {}) {
  const peer = await beginRawClient(server, settings);
  await until(() => peer.connection.isEstablished());
  return peer;
}

/** Takes one connection. */
export async function rawServer(credentials, settings = {}) {
  const socket = await openSocket();
  const config = buildQuicheConfig({
    ...serverDefault,
    applicationProtos: ['doq'],
    ...credentials,
    ...settings,
  });
  const accept = (local, remote) => quiche.Connection.accept(randomBytes(8), null, local, remote, config);
  return Object.assign(new RawPeer(socket, undefined, accept), socket.address());
}
