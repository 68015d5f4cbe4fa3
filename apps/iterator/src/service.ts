/** The iterator's calls on the bus. */

import { Status, StatusError, type Handlers } from '@zonecut/bus';
import type { iteratorV1 } from '@zonecut/contracts';
import { isMetaType, Name, RRType, subnetOf, typeName, WireError, type Subnet } from '@zonecut/wire';
import { Backoff } from './backoff.ts';
import { chainOf } from './explain/chain.ts';
import { exportSteps, isTraced } from './explain/spans.ts';
import { Trace } from './explain/trace.ts';
import type { Failure } from './failure.ts';
import { Rank, type Query } from './finding.ts';
import { needsOwnView, parsePolicy } from './forwarding/policy.ts';
import { closestCutRequest, Memory } from './memory/memory.ts';
import { NO_CACHE, type Shards } from './memory/shards.ts';
import { Resolution, inView, type Shared } from './resolution.ts';
import { Resolver } from './resolver.ts';
import { failureResponse } from './response.ts';

const MAX_TYPE = 0xffff;

export function iteratorHandlers(
  shared: Shared,
  shards: Shards,
  /** `seconds` is absent for an explanation, which is no measure of what clients wait. */
  onResolved: (response: iteratorV1.ResolveResponse, seconds?: number) => void,
): Handlers<typeof iteratorV1.IteratorService> {
  return {
    resolve(request) {
      const startedAt = performance.now();
      const trace = isTraced() ? new Trace(shared.clock) : undefined;
      return resolveUnderPolicy(shared, request, trace).then((response) => {
        if (trace) exportSteps(trace.steps());
        onResolved(response, (performance.now() - startedAt) / 1000);
        return response;
      });
    },

    async explain(request) {
      const trace = new Trace(shared.clock);
      const memory = request.bypassCache ? new Memory(NO_CACHE, shared.clock) : shared.memory;
      // A chain that was found broken a moment ago is walked again, so that the tree shows where it breaks.
      const fresh = { ...shared, memory, brokenChains: new Backoff<Failure>(shared.clock) };
      const keyFinder = new Resolution(fresh, undefined);
      const result = await new Resolver(fresh).resolve(toQuery(request, 0), { trace, thorough: true });
      onResolved(result);
      const steps = trace.steps();
      if (isTraced()) exportSteps(steps);
      return {
        result,
        steps,
        chain: await chainOf(keyFinder, { questions: trace.questions, result }),
      };
    },

    async inspect(request) {
      const name = nameIn(request);
      const [listing, { delegation, trust }] = await Promise.all([
        shards.list(name),
        shards.lookup(name, closestCutRequest(name)),
      ]);
      return { ...listing, delegation, trust };
    },

    flush: (request) => shards.flush({ name: nameIn(request).toBytes(), subtree: request.subtree }),
  };
}

function resolveUnderPolicy(
  shared: Shared,
  request: iteratorV1.ResolveRequest,
  trace: Trace | undefined,
): Promise<iteratorV1.ResolveResponse> {
  const query = toQuery(request, request.freshUntil, subnetIn(request, shared));
  if (request.proxyControl.length === 0) return new Resolver(shared).resolve(query, { trace });
  const policy = parsePolicy(request.proxyControl);
  if ('kind' in policy) return Promise.resolve(failureResponse(policy));
  const view = needsOwnView(policy) ? inView(shared, policy.key) : shared;
  return new Resolver({ ...view, policy }).resolve(query, { trace });
}

function subnetIn({ clientSubnet }: iteratorV1.ResolveRequest, { config }: Shared): Subnet | undefined {
  if (!clientSubnet || !config.iterator.clientSubnet) return undefined;
  const { address, prefix } = clientSubnet;
  if (address.length !== 4 && address.length !== 16)
    throw new StatusError(Status.INVALID_ARGUMENT, 'client_subnet needs an address of 4 or 16 octets');
  const { clientSubnetIpv4Prefix, clientSubnetIpv6Prefix } = config.iterator;
  return subnetOf(
    address,
    Math.min(prefix, address.length === 4 ? clientSubnetIpv4Prefix : clientSubnetIpv6Prefix),
  );
}

function toQuery(
  request: Pick<iteratorV1.ResolveRequest, 'name' | 'type' | 'checkingDisabled'>,
  freshUntil: number,
  subnet?: Subnet,
): Query {
  const { type, checkingDisabled } = request;
  if (type > MAX_TYPE || (isMetaType(type) && type !== RRType.ANY)) {
    throw new StatusError(Status.INVALID_ARGUMENT, `type ${typeName(type)} cannot be resolved`);
  }
  const name = nameIn(request);
  return {
    name,
    type,
    validate: !checkingDisabled,
    minRank: Rank.NON_AUTHORITATIVE_ANSWER,
    freshUntil,
    subnet,
  };
}

function nameIn({ name }: { name: Uint8Array }): Name {
  try {
    return Name.fromWire(name).canonical();
  } catch (error) {
    throw error instanceof WireError ? new StatusError(Status.INVALID_ARGUMENT, error.message) : error;
  }
}
