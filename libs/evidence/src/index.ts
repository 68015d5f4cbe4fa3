export { checkEntry } from './check.ts';
export { bearsOn, describeEntry, namesOf } from './describe.ts';
export { EvidenceError } from './error.ts';
export { identityOf } from './identity.ts';
export { loadPolicy, type EvidencePolicy } from './policy.ts';
export { MAX_ENTRY_BYTES } from './shape.ts';
