/** Turns the calls of `views.ts` into HTTP endpoints. */

import { Status, StatusError } from '@zonecut/bus';
import { HttpError } from '@zonecut/telemetry';
import { isDataError, printable } from '@zonecut/wire';
import type { z } from 'zod';
import type { Fleet } from '../fleet/fleet.ts';
import type { Endpoint } from '../http/route.ts';
import type { Calls, RequestOf, ResponseOf } from '../views.ts';

export interface Call<C extends keyof Calls> {
  /** The service that it depends on. */
  readonly service: string;
  readonly request: z.ZodType<RequestOf<C>>;
  answer(request: RequestOf<C>): ResponseOf<C> | Promise<ResponseOf<C>>;
}

export type CallsOf<Prefix extends string> = { readonly [C in keyof Calls & `${Prefix}${string}`]: Call<C> };

const HTTP_STATUS = new Map<Status, number>([
  [Status.INVALID_ARGUMENT, 400],
  [Status.NOT_FOUND, 404],
  [Status.OUT_OF_RANGE, 404],
  [Status.FAILED_PRECONDITION, 409],
  [Status.RESOURCE_EXHAUSTED, 429],
  [Status.DEADLINE_EXCEEDED, 504],
]);

export function endpointsFor(calls: CallsOf<''>, fleet: Fleet): Record<string, Endpoint> {
  const endpoint =
    (call: Call<keyof Calls>): Endpoint =>
    async (json) => {
      const request = call.request.safeParse(json);
      if (!request.success) throw malformed(request.error);
      try {
        return await call.answer(request.data);
      } catch (error) {
        if (isDataError(error)) throw new HttpError(400, error.message);
        if (!(error instanceof StatusError)) throw error;
        if (error.status === Status.UNAVAILABLE && !fleet.runs(call.service))
          throw new HttpError(503, `no ${call.service} is running`);
        throw new HttpError(HTTP_STATUS.get(error.status) ?? 502, printable(error.message));
      }
    };
  return Object.fromEntries(Object.entries(calls).map(([name, call]) => [name, endpoint(call)]));
}

function malformed({ issues: [issue] }: z.ZodError): HttpError {
  return new HttpError(400, printable(`${issue?.path.join('.') || 'the request'}: ${issue?.message ?? ''}`));
}
