import { getSystemErrorMap } from 'node:util';

/** Only `failed` may pass by itself, as when a full disk has room again. */
export type StorageFault = 'locked' | 'damaged' | 'newer' | 'failed';

/** Its message starts with the file's path. */
export class StorageError extends Error {
  override readonly name = 'StorageError';

  constructor(
    readonly fault: StorageFault,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** SQLite's primary result codes, which are the low octet of its extended ones. */
const SQLITE_BUSY = 5;
const SQLITE_CORRUPT = 11;
const SQLITE_NOTADB = 26;

/** What an error of SQLite or of the system means for a file. */
export function explain(path: string, cause: unknown): StorageError {
  if (cause instanceof StorageError) return cause;
  const { errcode = 0, errno = 0, message } = cause as NodeJS.ErrnoException & { errcode?: number };
  switch (errcode & 0xff) {
    case SQLITE_BUSY:
      return new StorageError('locked', `${path} is in use by another process`, { cause });
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
      return new StorageError('damaged', `${path} is damaged: ${message}`, { cause });
    default:
      return new StorageError('failed', `${path}: ${getSystemErrorMap().get(errno)?.[1] ?? message}`, {
        cause,
      });
  }
}
