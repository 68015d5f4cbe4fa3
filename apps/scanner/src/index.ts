/** The scanner: keeps a parent's DS, NS and glue records in step with its children's CDS, CDNSKEY and CSYNC. */

export { checkScannerFiles } from './check-files.ts';
export { type Coordinator, startCoordinator } from './coordinator/coordinator.ts';
export { dateOf } from './coordinator/reading.ts';
export { maintain } from './once/maintain.ts';
export { withSavedState } from './once/saved-state.ts';
export { survey } from './once/survey.ts';
export { type ParentZone, fileSource, readParentZone } from './parent/parent-zone.ts';
export { statePath } from './state/store.ts';
export { VERDICTS, leadingDecision, verdictName } from './verdicts.ts';
export { startScanWorker } from './worker.ts';
