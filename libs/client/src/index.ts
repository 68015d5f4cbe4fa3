export { type QueryOptions, type Reply, query } from './stub.ts';
