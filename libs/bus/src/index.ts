export type * from './bus.ts';
export { createLocalBus } from './local/local-bus.ts';
export { Status, StatusError, statusName } from './status.ts';
