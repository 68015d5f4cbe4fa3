export type { Answer } from './ask.ts';
export type { Authentication, QueryOptions, Reply, Scope, StubOptions } from './options.ts';
export { PolicyError, type ProxyReport } from './proxy/session.ts';
export type { ResolverInfos } from './resolver-info.ts';
export { Stub } from './stub.ts';
