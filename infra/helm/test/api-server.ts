/** As much of a Kubernetes API server as Helm's `lookup` of a Secret needs. */

import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';

/** What a client discovers of these objects' kinds, by path. */
function discovery(objects) {
  const versions = [...new Set(objects.map(({ apiVersion }) => apiVersion))];
  const groups = versions
    .filter((groupVersion) => groupVersion !== 'v1')
    .map((groupVersion) => {
      const [name, version] = groupVersion.split('/');
      return { name, versions: [{ groupVersion, version }] };
    });
  const lists = versions.map((groupVersion) => {
    const kinds = new Set(objects.filter((each) => each.apiVersion === groupVersion).map(({ kind }) => kind));
    const resources = [...kinds].map((kind) => ({ kind, name: `${kind.toLowerCase()}s`, namespaced: true }));
    return [
      groupVersion === 'v1' ? '/api/v1' : `/apis/${groupVersion}`,
      { kind: 'APIResourceList', groupVersion, resources },
    ];
  });
  return {
    '/version': { major: '1', minor: '33', gitVersion: 'v1.33.0' },
    '/api': { kind: 'APIVersions', versions: ['v1'] },
    '/apis': { kind: 'APIGroupList', groups },
    ...Object.fromEntries(lists),
  };
}

/** It knows the kinds of these objects, and holds their Secret. */
export async function startApiServer(objects, folder: string) {
  const secret = objects.find(({ kind }) => kind === 'Secret');
  const { namespace, name } = secret.metadata;
  const paths = { ...discovery(objects), [`/api/v1/namespaces/${namespace}/secrets/${name}`]: secret };
  const server = createServer((request, response) => {
    const body = paths[request.url.split('?')[0]];
    response.writeHead(body ? 200 : 404, { 'content-type': 'application/json' });
    response.end(JSON.stringify(body ?? { kind: 'Status', apiVersion: 'v1', reason: 'NotFound', code: 404 }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const kubeconfig = join(folder, 'kubeconfig');
  const settings = {
    clusters: [{ name: 'test', cluster: { server: `http://127.0.0.1:${server.address().port}` } }],
    contexts: [{ name: 'test', context: { cluster: 'test' } }],
    'current-context': 'test',
  };
  await writeFile(kubeconfig, JSON.stringify(settings), { mode: 0o600 });
  return { kubeconfig, stop: () => server[Symbol.asyncDispose]() };
}
