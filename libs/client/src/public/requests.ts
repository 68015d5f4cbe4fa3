/**
 * From a request as a user writes it to one that can be encoded. The encoder would pass over a misspelt field, and
 * take text for base64 or "no" for true, so a caller without types would get the answer to another question.
 */

import { Status, StatusError } from '@zonecut/bus';
import type { MethodDefinition } from '@zonecut/contracts';
import { SHAPES } from './generated/shapes.ts';
import { nameToWire, toType } from './text.ts';

/** A field's kind is a protobuf scalar or a key of `SHAPES`. That of a repeated field is in a list. */
export type Shape = Readonly<Record<string, string | string[]>>;

/** The recursion limit of protobuf's own libraries. It also ends a cycle. */
const MAX_DEPTH = 100;

const toWire = (name: unknown): unknown => (typeof name === 'string' ? nameToWire(name) : name);

/** `Topic` in api.d.ts: the fields that are required, and may be text. */
const TOPICS: Readonly<Record<string, (value: unknown) => unknown>> = {
  name: toWire,
  zone: toWire,
  type: toType,
  domain: (text) => text,
};

const isWhole = (value: unknown, min: number, max: number): boolean =>
  typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max;

const SCALARS: Readonly<Record<string, readonly [what: string, fits: (value: unknown) => boolean]>> = {
  bool: ['a boolean', (value) => typeof value === 'boolean'],
  bytes: ['a Uint8Array', (value) => value instanceof Uint8Array],
  double: ['a number', (value) => typeof value === 'number'],
  int32: ['a whole number of 32 bits', (value) => isWhole(value, -(2 ** 31), 2 ** 31 - 1)],
  string: ['a string', (value) => typeof value === 'string'],
  uint32: ['a whole number of 32 bits, from 0', (value) => isWhole(value, 0, 2 ** 32 - 1)],
};

/** Throws INVALID_ARGUMENT, with the path of the field at fault. */
export function readRequest({ subject, request: type }: MethodDefinition, written: unknown = {}): unknown {
  try {
    if (!isRecord(written)) throw new TypeError('the request must be an object');
    const shape = SHAPES[type.subject] ?? {};
    const topics = Object.entries(TOPICS).filter(([field]) => field in shape);
    const request = { ...written };
    for (const [field, read] of topics)
      if (request[field] !== undefined) request[field] = at(field, () => read(request[field]));
    check(request, type.subject, []);
    for (const [field] of topics)
      if (request[field] === undefined) throw new TypeError(`${field} is required`);
    return request;
  } catch (error) {
    throw new StatusError(Status.INVALID_ARGUMENT, `${subject}: ${(error as Error).message}`);
  }
}

function check(value: unknown, kind: Shape[string], path: readonly string[]): void {
  const fault = (problem: string): TypeError =>
    new TypeError(path.length > 0 ? `${path.join('').slice(1)}: ${problem}` : problem);
  if (path.length > MAX_DEPTH) throw new TypeError('the request is nested too deeply');
  if (typeof kind !== 'string') {
    if (!Array.isArray(value)) throw fault('must be a list');
    for (const [index, item] of value.entries()) check(item, kind[0] ?? '', [...path, `[${index}]`]);
    return;
  }
  const [what, fits] = SCALARS[kind] ?? ['an object', isRecord];
  if (!fits(value)) throw fault(`must be ${what}`);
  const shape = SHAPES[kind];
  if (!shape) return;
  for (const [field, member] of Object.entries(value as object)) {
    const memberKind = Object.hasOwn(shape, field) ? shape[field] : undefined;
    if (!memberKind)
      throw fault(`there is no field "${field}"; it has ${Object.keys(shape).join(', ') || 'none'}`);
    if (member !== undefined) check(member, memberKind, [...path, `.${field}`]);
  }
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function at(field: string, read: () => unknown): unknown {
  try {
    return read();
  } catch (cause) {
    throw new TypeError(`${field}: ${(cause as Error).message}`, { cause });
  }
}
