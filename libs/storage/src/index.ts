export { Database, type Schema } from './database.ts';
export { Folder } from './folder.ts';
export { GroupCommit } from './group-commit.ts';
export { StorageError } from './storage-error.ts';
