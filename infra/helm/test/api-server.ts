/** As much of a Kubernetes API server as Helm's `lookup` of a Secret needs. */

import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';

export async function startApiServer(secret, folder: string) {
  const { namespace, name } = secret.metadata;
  const resources = [{ name: 'secrets', namespaced: true, kind: 'Secret', verbs: ['get'] }];
  const paths = {
    '/version': { major: '1', minor: '33', gitVersion: 'v1.33.0' },
    '/api': { kind: 'APIVersions', versions: ['v1'] },
    '/apis': { kind: 'APIGroupList', groups: [] },
    '/api/v1': { kind: 'APIResourceList', groupVersion: 'v1', resources },
    [`/api/v1/namespaces/${namespace}/secrets/${name}`]: secret,
  };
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
