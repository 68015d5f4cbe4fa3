/** Messages over TCP (RFC 1035 §4.2.2). The lab has its own, so that it can judge the product's. */

import type { Socket } from 'node:net';

export function frame(message: Uint8Array): Buffer {
  return Buffer.concat([Buffer.of(message.length >> 8, message.length & 0xff), message]);
}

export function onFrames(socket: Socket, listener: (message: Buffer) => void): void {
  let pending = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= 2) {
      const end = 2 + pending.readUInt16BE(0);
      if (pending.length < end) return;
      listener(pending.subarray(2, end));
      pending = pending.subarray(end);
    }
  });
}
