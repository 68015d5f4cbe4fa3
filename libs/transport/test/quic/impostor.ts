/**
 * The server's half of a QUIC handshake (RFC 9001, RFC 8446), signed with any P-256 key. TLS libraries refuse
 * a key that is not their certificate's, so none can play this part.
 */

import * as crypto from 'node:crypto';
import { openSocket } from './raw-peer.ts';

/** RFC 9001 §5.2 */
const INITIAL_SALT = Buffer.from('38762cf7f55934b34d179ae6a4c80cadccbb7f0a', 'hex');
const EMPTY = Buffer.alloc(0);
const ID = Buffer.alloc(8, 7);

const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const u16 = (value) => [value >> 8, value & 0xff];
const vector = (size, body) => join([0, ...u16(body.length)].slice(-size), body);
const varint = (value) => u16(0x4000 | value);
const handshake = (type, ...parts) => join([type], vector(3, join(...parts)));
const extension = (type, body) => join(u16(type), vector(2, body));
const hash = (...parts) => crypto.hash('sha256', join(...parts), 'buffer');
const hmac = (key, data) => crypto.createHmac('sha256', key).update(data).digest();

function expand(secret, label, length = 32, context = EMPTY) {
  const info = join(u16(length), vector(1, `tls13 ${label}`), vector(1, context), [1]);
  return hmac(secret, info).subarray(0, length);
}

function mask(secret, sample) {
  return crypto.createCipheriv('aes-128-ecb', expand(secret, 'quic hp', 16), null).update(sample);
}

/** Packet number 0, in one octet, with one CRYPTO frame. */
function seal(secret, start, messages) {
  const payload = join([6, 0], varint(messages.length), messages);
  const header = join(start, varint(1 + payload.length + 16), [0]);
  const cipher = crypto.createCipheriv(
    'aes-128-gcm',
    expand(secret, 'quic key', 16),
    expand(secret, 'quic iv', 12),
  );
  const body = join(cipher.setAAD(header).update(payload), cipher.final(), cipher.getAuthTag());
  const [first, number] = mask(secret, body.subarray(3, 19));
  header[0] ^= first & 0xf;
  header[header.length - 1] ^= number;
  return join(header, body);
}

/** The client's first packet, which has no token, and whose ClientHello is all in its first frame. */
function openInitial(packet) {
  const destination = packet.subarray(6, 6 + packet[5]);
  const sourceAt = 7 + destination.length;
  const source = packet.subarray(sourceAt, sourceAt + packet[sourceAt - 1]);
  const numberAt = sourceAt + source.length + 3;
  const initialSecret = hmac(INITIAL_SALT, destination);
  const secret = expand(initialSecret, 'client in');
  const numberOctets = ((packet[0] ^ mask(secret, packet.subarray(numberAt + 4, numberAt + 20))[0]) & 3) + 1;
  const cipher = crypto.createDecipheriv(
    'aes-128-gcm',
    expand(secret, 'quic key', 16),
    expand(secret, 'quic iv', 12),
  );
  const frame = cipher.update(packet.subarray(numberAt + numberOctets));
  return {
    destination,
    source,
    initialSecret,
    hello: frame.subarray(4, 4 + (frame.readUInt16BE(2) & 0x3fff)),
  };
}

function agreeOnKey(hello) {
  const shareAt = hello.indexOf(join(u16(36), u16(29), u16(32))) + 6;
  const x = hello.toString('base64url', shareAt, shareAt + 32);
  const publicKey = crypto.createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'X25519', x } });
  const own = crypto.generateKeyPairSync('x25519');
  const share = own.publicKey.export({ format: 'der', type: 'spki' }).subarray(-32);
  return { share, shared: crypto.diffieHellman({ privateKey: own.privateKey, publicKey }) };
}

function answer(packet, { cert, key }) {
  const { destination, source, initialSecret, hello } = openInitial(packet);
  const { share, shared } = agreeOnKey(hello);
  const extensions = join(extension(43, u16(0x304)), extension(51, join(u16(29), vector(2, share))));
  const serverHello = handshake(
    2,
    u16(0x303),
    crypto.randomBytes(32),
    [0],
    u16(0x1301),
    [0],
    vector(2, extensions),
  );
  const derived = expand(hmac(Buffer.alloc(32), Buffer.alloc(32)), 'derived', 32, hash());
  const secret = expand(hmac(derived, shared), 's hs traffic', 32, hash(hello, serverHello));

  const parameters = extension(57, join([0], vector(1, destination), [15], vector(1, ID)));
  const alpn = extension(16, vector(2, vector(1, 'doq')));
  const entry = join(vector(3, new crypto.X509Certificate(cert).raw), u16(0));
  const flight = [handshake(8, vector(2, join(alpn, parameters))), handshake(11, [0], vector(3, entry))];
  const transcript = () => hash(hello, serverHello, ...flight);
  const signed = join(' '.repeat(64), 'TLS 1.3, server CertificateVerify\0', transcript());
  flight.push(handshake(15, u16(0x403), vector(2, crypto.sign('sha256', signed, key))));
  flight.push(handshake(20, hmac(expand(secret, 'finished'), transcript())));

  const versionAndIds = join([0, 0, 0, 1], vector(1, source), vector(1, ID));
  return join(
    seal(expand(initialSecret, 'server in'), join([0xc0], versionAndIds, [0]), serverHello),
    seal(secret, join([0xe0], versionAndIds), join(...flight)),
  );
}

export async function startImpostor(credentials) {
  const socket = await openSocket();
  socket.once('message', (packet, from) => socket.send(answer(packet, credentials), from.port, from.address));
  return socket.address();
}
