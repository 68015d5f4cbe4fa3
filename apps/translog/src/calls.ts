import { type Handlers, Status, StatusError } from '@zonecut/bus';
import type { translogV1 } from '@zonecut/contracts';
import { Name, WireError } from '@zonecut/wire';
import type { Custody } from './custody.ts';
import type { Intake } from './intake.ts';
import type { Published } from './store/log-store.ts';

/** Each costs a tile's worth of hashing on the event loop. */
const MAX_RESULTS = 50;

/** With the entry that passes it, well below the 1 MiB that NATS allows by default. */
const MAX_RESULT_BYTES = 512 * 1024;

export function handlersFor(custody: Custody, intake: Intake): Handlers<typeof translogV1.TranslogService> {
  return {
    submit({ entry }) {
      if (!entry) throw new StatusError(Status.INVALID_ARGUMENT, 'the request has no entry');
      return intake.submit(entry);
    },
    search: (request) => custody.use(({ published, vkey }) => ({ ...search(published, request), vkey })),
    inclusionProof: ({ index, treeSize: asked }) =>
      custody.use(({ published: { snapshot, checkpoint }, vkey }) => {
        const treeSize = chooseSize(asked, snapshot.size);
        if (index >= treeSize) throw outOfRange(`a tree of ${treeSize} entries has no entry ${index}`);
        return { ...snapshot.inclusionProof(index, treeSize), treeSize, checkpoint, vkey };
      }),
    consistencyProof: ({ oldSize, treeSize: asked }) =>
      custody.use(({ published: { snapshot, checkpoint } }) => {
        const treeSize = chooseSize(asked, snapshot.size);
        if (oldSize > treeSize) throw outOfRange(`a tree of ${oldSize} entries cannot grow to ${treeSize}`);
        return { hashes: snapshot.consistencyProof(oldSize, treeSize), treeSize, checkpoint };
      }),
  };
}

function search(
  { snapshot, checkpoint }: Published,
  request: translogV1.SearchRequest,
): Omit<translogV1.SearchResponse, 'vkey'> {
  const limit = Math.min(request.limit || MAX_RESULTS, MAX_RESULTS);
  const leaves: translogV1.Leaf[] = [];
  let bytes = 0;
  for (const leaf of snapshot.search(zoneOf(request), request.start, limit)) {
    bytes += leaf.entry.length;
    if (leaves.push(leaf) === limit || bytes >= MAX_RESULT_BYTES)
      return { leaves, next: leaf.index + 1, checkpoint };
  }
  return { leaves, next: snapshot.size, checkpoint };
}

function zoneOf({ zone }: translogV1.SearchRequest): Name {
  try {
    return Name.fromWire(zone);
  } catch (error) {
    throw error instanceof WireError
      ? new StatusError(Status.INVALID_ARGUMENT, `zone: ${error.message}`)
      : error;
  }
}

function chooseSize(asked: number, latest: number): number {
  if (asked > latest) throw outOfRange(`the log has ${latest} entries, not ${asked}`);
  return asked || latest;
}

function outOfRange(problem: string): StatusError {
  return new StatusError(Status.OUT_OF_RANGE, problem);
}
