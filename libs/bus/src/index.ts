export type * from './bus.ts';
export { type Call, buildClient, isUnserved } from './calls.ts';
export { createLocalBus } from './local/local-bus.ts';
export { type NatsOptions, checkNatsFiles, connectNats, waitForNats } from './nats/connect.ts';
export { Status, StatusError, statusName } from './status.ts';
export { withTracing } from './traced-bus.ts';
export { InFlight } from './in-flight.ts';
