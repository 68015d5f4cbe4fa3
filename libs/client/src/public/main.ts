/** Becomes dist/client.js. `api.d.ts` declares it, and `conformance.ts` holds the two together. */

export { Status, StatusError } from '@zonecut/bus';
export { UpstreamError } from '@zonecut/upstream';
export { rcodeName } from '@zonecut/wire';
export { PolicyError } from '../proxy/session.ts';
export { connect } from './connection.ts';
export * from './generated/messages.js';
export { Stub } from './stub.ts';
export { decodeLogEntry, nameToText, nameToWire, recordsOf } from './text.ts';
