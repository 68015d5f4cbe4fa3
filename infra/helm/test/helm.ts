import { runTool } from '@zonecut/lab';
import { join } from 'node:path';
import { parse, parseAllDocuments } from 'yaml';
import { TOOLS } from './tools.ts';

export const CHART = join(import.meta.dirname, '../zonecut');

/** The name of a file in values/, or values themselves. */
export type Values = string | object;

export function helm(args: string[], values: Values[], kubeconfig = '/dev/null') {
  const files = values.filter((each) => typeof each === 'string');
  const options = files.map((name) => `--values=${join(import.meta.dirname, `values/${name}.yaml`)}`);
  return runTool(join(TOOLS, 'helm'), [...args, CHART, '--namespace=dns', ...options, '--values=-'], {
    input: JSON.stringify(values.find((each) => typeof each === 'object') ?? {}),
    env: { KUBECONFIG: kubeconfig },
  });
}

/** Kubernetes reads YAML 1.1, and with strict validation refuses a repeated key. */
export function objectsIn(text: string) {
  return parseAllDocuments(text, { version: '1.1' }).flatMap((document) => {
    if (document.errors.length > 0) throw document.errors[0];
    return document.toJS() ?? [];
  });
}

export async function render(...values: Values[]) {
  return objectsIn(await helm(['template', 'zonecut'], values));
}

export const find = (objects, kind: string, name: string) =>
  objects.find((object) => object.kind === kind && object.metadata.name === name);

export const workloadsIn = (objects) => objects.filter(({ apiVersion }) => apiVersion === 'apps/v1');

export const configOf = (objects, service: string) =>
  parse(find(objects, 'ConfigMap', `zonecut-${service}`).data['zonecut.yaml']);

export const selects = (selector, labels) =>
  Object.entries(selector).every(([name, value]) => labels[name] === value);
