export type * from './bus.ts';
export { Status, StatusError } from './status.ts';
