/** Kubernetes's schemas, as `kubernetes-models` compiles them, but strict about unknown fields. */

import { createRequire } from 'node:module';
import { join } from 'node:path';
import { TOOLS } from './tools.ts';

const require = createRequire(join(TOOLS, 'package.json'));

/** Empty if the object is valid. */
export function faultsOf(object): string[] {
  const { apiVersion, kind } = object;
  const models = apiVersion.startsWith('monitoring.coreos.com/')
    ? '@kubernetes-models/prometheus-operator'
    : 'kubernetes-models';
  const Model = require(`${models}/${apiVersion}/${kind}`)[kind];

  // The validators accept any field, but look only at those that they know.
  const unread = new Set(pathsIn(object));
  try {
    Model.prototype.validate.call(watched(object, (path) => unread.delete(path)));
  } catch (error) {
    return [error.message];
  }
  return [...unread].map((path) => `${path} is not a known field`);
}

const isObject = (value) => typeof value === 'object' && value !== null;

function pathsIn(value, path = ''): string[] {
  if (!isObject(value)) return [];
  return Object.entries(value).flatMap(([key, inner]) => [
    `${path}/${key}`,
    ...pathsIn(inner, `${path}/${key}`),
  ]);
}

function watched(value, onRead: (path: string) => void, path = '') {
  if (!isObject(value)) return value;
  return new Proxy(value, {
    get(target, key) {
      const inner = `${path}/${String(key)}`;
      onRead(inner);
      return watched(target[key], onRead, inner);
    },
  });
}
