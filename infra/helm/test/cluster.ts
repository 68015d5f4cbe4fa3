/** Runs rendered objects as processes: each pod of a StatefulSet, and one of any other workload. */

import { claimHost } from '@zonecut/lab';
import { find, selects, workloadsIn } from './helm.ts';
import { openImage, secretOf, startPod } from './pod.ts';

/** NATS takes a route to any address that an interface lists for a route to itself. These are local, but not listed. */
const claimAddress = async () => (await claimHost()).ipv4.replace(/^\d+/, '127');

async function podsOf({ kind, metadata, spec }) {
  const pods = [];
  for (let index = 0; index < (kind === 'StatefulSet' ? spec.replicas : 1); index++)
    pods.push({
      name: `${metadata.name}-${index}`,
      domain: spec.serviceName && `${spec.serviceName}.${metadata.namespace}.svc.cluster.local`,
      address: await claimAddress(),
      labels: spec.template.metadata.labels,
      spec: spec.template.spec,
      container: spec.template.spec.containers[0],
      claims: spec.volumeClaimTemplates ?? [],
    });
  return pods;
}

/** `otherHosts` are lines for their /etc/hosts. */
export async function startCluster(objects, otherHosts = []) {
  const planned = (await Promise.all(workloadsIn(objects).map(podsOf))).flat();
  // A pod has a name in the cluster's DNS only through a headless Service.
  const named = planned.filter(
    ({ domain }) => find(objects, 'Service', domain?.split('.')[0])?.spec.clusterIP === 'None',
  );
  const lines = named.map(({ address, name, domain }) => `${address} ${name}.${domain}`);
  const surroundings = { objects, image: await openImage(), hosts: [...lines, ...otherHosts, ''].join('\n') };
  const pods = [];
  const stop = () => Promise.all(pods.map((pod) => pod.stop('SIGKILL')));
  try {
    // A pod may end while JetStream has no leader, and nothing here would restart it.
    for (const isNats of [true, false]) {
      const next = planned.filter(({ container }) => (container.name === 'nats') === isNats);
      pods.push(...next.map((pod) => startPod(pod, surroundings)));
      await Promise.all(pods.map((pod) => pod.ready()));
    }
  } catch (error) {
    await stop();
    throw error;
  }

  const podsNamed = (component) => pods.filter(({ container }) => container.name === component);
  return {
    pods,
    podsNamed,
    pod: (component) => podsNamed(component)[0],
    credential: (key) => secretOf(objects, 'zonecut-credentials', key),
    /** Where a Service would send what arrives at this port. */
    service(name, port, protocol = 'TCP') {
      const { selector, ports } = find(objects, 'Service', `zonecut-${name}`).spec;
      const { targetPort } = ports.find((each) => each.port === port && each.protocol === protocol);
      const pod = pods.find(({ labels }) => selects(selector, labels));
      return { address: pod.address, port: pod.portOf(targetPort) };
    },
    stop,
  };
}

export const secret = (name, stringData) => ({ kind: 'Secret', metadata: { name }, stringData });
