/** The configuration's keys and their types, read from the schema so that they are declared once. */

import { z } from 'zod';
import { configSchema } from './schema.ts';

export type KeyPath = readonly PropertyKey[];

/** The part of JSON Schema that the loader reads. */
export interface Shape {
  readonly type?: string;
  readonly format?: string;
  readonly default?: unknown;
  readonly properties?: Readonly<Record<string, Shape>>;
  readonly items?: Shape;
}

export interface Key {
  readonly path: readonly string[];
  readonly shape: Shape;
}

let jsonSchema: Shape | undefined;

/** The JSON Schema of a configuration file. */
export function configShape(): Shape {
  return (jsonSchema ??= z.toJSONSchema(configSchema, { io: 'input' }) as Shape);
}

/** Every key at any depth, a section before the keys in it. */
export function allKeys({ properties = {} }: Shape = configShape(), parent: readonly string[] = []): Key[] {
  return Object.entries(properties).flatMap(([name, shape]) => {
    const path = [...parent, name];
    return [{ path, shape }, ...allKeys(shape, path)];
  });
}

/** The keys of the section or list entry at this path. */
export function keysAt(path: KeyPath): string[] {
  const shape = path.reduce<Shape | undefined>(
    (outer, step) => (typeof step === 'number' ? outer?.items : outer?.properties?.[String(step)]),
    configShape(),
  );
  return Object.keys(shape?.properties ?? {});
}

/** As in `gateway.listen[2]`. */
export function formatPath(path: KeyPath): string {
  return path
    .map((step, index) => (typeof step === 'number' ? `[${step}]` : `${index > 0 ? '.' : ''}${String(step)}`))
    .join('');
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
