/** What the chart renders, for several sets of values. release.system.ts runs it. */

import { duringTest, runTool, runZonecut, scratchFolder } from '@zonecut/lab';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { startApiServer } from './api-server.ts';
import { CHART, configOf, find, helm, objectsIn, render, selects, workloadsIn } from './helm.ts';
import { faultsOf } from './schemas.ts';

const SETS = ['defaults', 'everything', 'daemonset', 'small', 'existing-nats'];
const valuesOf = (set) => (set === 'defaults' ? [] : [set]);

const rendered = {};
beforeAll(async () => {
  for (const set of SETS) rendered[set] = await render(...valuesOf(set));
});

const ofKind = (objects, kind) => objects.filter((object) => object.kind === kind);
const componentOf = ({ metadata }) => metadata.labels['app.kubernetes.io/component'];
const componentsOf = (objects, kind) => ofKind(objects, kind).map(componentOf).sort().join(' ');
const portsOf = ({ ports }) => ports.map(({ port, protocol }) => `${port}/${protocol}`).sort();

describe.for(SETS)('with the values of %s', (set) => {
  test('helm lint --strict passes', async () => {
    expect(await helm(['lint', '--strict'], valuesOf(set))).toContain('0 chart(s) failed');
  });

  test("every object fits Kubernetes's schema, and has a name of its own", () => {
    const names = rendered[set].map(({ kind, metadata }) => `${kind} ${metadata.name}`);
    expect(
      rendered[set].flatMap((object, i) => faultsOf(object).map((fault) => `${names[i]}: ${fault}`)),
    ).toEqual([]);
    expect(names).toEqual([...new Set(names)]);
  });

  test('every pod meets the restricted Pod Security Standard, and has probes and resources', () => {
    for (const { spec: pod } of workloadsIn(rendered[set]).map(({ spec }) => spec.template)) {
      expect(pod.securityContext).toMatchObject({
        runAsNonRoot: true,
        seccompProfile: { type: 'RuntimeDefault' },
      });
      expect(pod.securityContext.runAsUser).toBeGreaterThan(0);
      expect(JSON.stringify(pod)).not.toMatch(/"(host(Network|PID|IPC|Path|Port)|sysctls)"/);
      for (const volume of pod.volumes)
        expect(volume.configMap ?? volume.secret ?? volume.emptyDir).toBeDefined();
      expect(pod.automountServiceAccountToken).toBe(false);
      expect(pod.containers).toMatchObject([
        {
          readinessProbe: { httpGet: {} },
          livenessProbe: { httpGet: {} },
          resources: { requests: { cpu: expect.anything() }, limits: { memory: expect.anything() } },
        },
      ]);
      expect(pod.containers[0].securityContext).toEqual({
        allowPrivilegeEscalation: false,
        readOnlyRootFilesystem: true,
        capabilities: { drop: ['ALL'] },
      });
    }
  });

  test('each Service, budget, policy and autoscaler finds its own workload and no other', () => {
    const workloads = workloadsIn(rendered[set]);
    for (const { kind, metadata, spec } of rendered[set]) {
      const selector =
        kind === 'Service' ? spec.selector : (spec?.selector ?? spec?.podSelector)?.matchLabels;
      if (spec?.scaleTargetRef) {
        const target = find(workloads, spec.scaleTargetRef.kind, spec.scaleTargetRef.name);
        expect(target.spec).not.toHaveProperty('replicas');
      }
      if (!selector || kind === 'ServiceMonitor') continue;
      const found = workloads.filter((each) => selects(selector, each.spec.template.metadata.labels));
      expect(found.map(componentOf)).toEqual([componentOf({ metadata })]);
      if (kind !== 'Service') continue;
      for (const { targetPort: name, protocol } of spec.ports)
        expect(found[0].spec.template.spec.containers[0].ports).toContainEqual(
          expect.objectContaining({ name, protocol }),
        );
    }
  });
});

test.for([
  [
    'Deployment',
    '"readOnlyRootFilesystem"',
    '"readOnlyRootFileSystem"',
    /readOnlyRootFileSystem is not a known/,
  ],
  ['Service', '"externalTrafficPolicy"', '"externalTraficPolicy"', /externalTraficPolicy is not a known/],
  ['ServiceMonitor', '"relabelings"', '"relabellings"', /relabellings is not a known/],
  ['Deployment', '"containerPort":8053', '"containerPort":"8053"', /containerPort must be integer/],
])('the check of schemas refuses a %s whose %s is %s', ([kind, right, wrong, fault]) => {
  const texts = ofKind(rendered.everything, kind).map((object) => JSON.stringify(object));
  const spoilt = texts.find((text) => text.includes(right)).replace(right, wrong);
  expect(faultsOf(JSON.parse(spoilt))[0]).toMatch(fault);
});

test('each service has the kind of workload, and the scaling, that its state allows', () => {
  const stateless = 'authority codec console gateway iterator scanworker';
  const all = 'authority cache codec console gateway iterator nats scanner scanworker translog';
  expect(componentsOf(rendered.everything, 'Deployment')).toBe(stateless);
  expect(componentsOf(rendered.everything, 'HorizontalPodAutoscaler')).toBe(stateless);
  expect(componentsOf(rendered.everything, 'PodDisruptionBudget')).toBe(all);
  expect(componentsOf(rendered.everything, 'NetworkPolicy')).toBe(all);
  const sets = ofKind(rendered.everything, 'StatefulSet').map((each) => [
    componentOf(each),
    each.spec.replicas,
  ]);
  expect(Object.fromEntries(sets)).toEqual({ cache: 2, nats: 3, scanner: 1, translog: 1 });
  for (const { spec } of workloadsIn(rendered.everything))
    expect(spec.template.spec.topologySpreadConstraints).toHaveLength(2);

  expect(componentsOf(rendered.daemonset, 'DaemonSet')).toBe('gateway');
  expect(componentsOf(rendered.daemonset, 'HorizontalPodAutoscaler')).toBe('codec iterator');
  expect(componentsOf(rendered.small, 'Deployment')).toBe('codec gateway iterator');
  expect(componentsOf(rendered['existing-nats'], 'StatefulSet')).toBe('cache translog');
});

test('by default, nothing is published outside the cluster', () => {
  for (const { spec } of ofKind(rendered.defaults, 'Service'))
    expect(spec.type ?? 'ClusterIP').toBe('ClusterIP');
});

test("a load balancer keeps the client's address, admits only gateway.allow, and has no admin port", () => {
  const { spec } = find(rendered.everything, 'Service', 'zonecut-gateway');
  expect(spec.externalTrafficPolicy).toBe('Local');
  expect(spec.loadBalancerSourceRanges).toEqual(['198.18.0.0/16', '127.0.0.1/32', '2001:db8::/32']);
  expect(portsOf(spec)).toEqual(['4443/TCP', '53/TCP', '53/UDP', '853/TCP', '853/UDP']);
  for (const protocol of ['UDP', 'TCP'])
    expect(
      find(rendered.daemonset, 'Service', `zonecut-gateway-${protocol.toLowerCase()}`).spec,
    ).toMatchObject({
      externalTrafficPolicy: 'Local',
      loadBalancerSourceRanges: ['192.0.2.0/24'],
      ports: [{ port: 53, protocol }],
    });
});

test('only the ports that serve clients are open to all, and only services that ask upstream can', async () => {
  const open = (objects, direction, peers) =>
    Object.fromEntries(
      ofKind(objects, 'NetworkPolicy').flatMap((policy) => {
        const rules = (policy.spec[direction] ?? []).filter((rule) => !rule[peers]?.length);
        return rules.length > 0 ? [[componentOf(policy), rules.flatMap(portsOf).join(' ')]] : [];
      }),
    );
  for (const objects of [
    rendered.defaults,
    await render({ networkPolicy: { monitoring: [], clusterDns: [] } }),
  ]) {
    expect(open(objects, 'ingress', 'from')).toEqual({ gateway: '5300/TCP 5300/UDP' });
    expect(open(objects, 'egress', 'to')).toEqual({
      gateway: '443/TCP',
      iterator: '443/TCP 53/TCP 53/UDP 853/TCP 853/UDP',
    });
  }
  expect(open(rendered['existing-nats'], 'egress', 'to').cache).toBe('4223/TCP');
});

test("a service's own keys win, even false and empty ones, and a change replaces only its pods", async () => {
  const shared = { cache: { prefetch: true }, iterator: { watch: ['a.example'], revalidation: 'off' } };
  const own = { cache: { prefetch: false }, iterator: { watch: [] } };
  const [before, after] = [
    await render({ config: shared }),
    await render({ config: shared, iterator: { config: own } }),
  ];
  expect(configOf(after, 'iterator')).toMatchObject({ ...own, iterator: { watch: [], revalidation: 'off' } });
  expect(configOf(after, 'cache')).toMatchObject(shared);
  const changed = workloadsIn(after).filter(
    (each, i) => JSON.stringify(each) !== JSON.stringify(workloadsIn(before)[i]),
  );
  expect(changed.map(componentOf)).toEqual(['iterator']);
});

test("the services that lack the registry's password have a valid configuration", async () => {
  const epp = { server: 'epp.example', cert: 'c.pem', key: 'k.pem', clientId: 'parent' };
  const objects = await render({
    config: { scanner: { parent: 'example.', apply: { target: 'epp', epp } } },
  });
  expect(configOf(objects, 'scanner').scanner.apply.epp).toEqual(epp);

  const folder = await scratchFolder();
  const config = { dataDir: folder, scanner: configOf(objects, 'scanworker').scanner };
  await writeFile(join(folder, 'zonecut.yaml'), JSON.stringify(config));
  expect(await runZonecut(['config', 'check', 'zonecut.yaml'], { cwd: folder })).toMatchObject({ status: 0 });
});

test.for([
  [{ gateway: { service: { type: 'LoadBalancer' } } }, 'needs config.gateway.allow'],
  [
    { gateway: { service: { type: 'NodePort' } }, config: { gateway: { allow: [] } } },
    'needs config.gateway.allow',
  ],
  [{ gateway: { service: { externalTrafficPolicy: 'Cluster' } } }, 'externalTrafficPolicy'],
  [{ gateway: { replica: 3 } }, 'replica'],
  [{ translog: { replicas: 2 } }, 'replicas'],
  [{ nats: { replicas: 2 } }, 'replicas'],
  [{ iterator: { autoscaling: { minReplicas: 40 } } }, 'minReplicas is above maxReplicas'],
  [{ config: { gateway: { listen: ['udp://0.0.0.0:53'] } } }, 'must end in a port above 1023'],
  [{ config: { gateway: { listen: ['tls://0.0.0.0:8853'] } } }, 'gateway.tlsSecret'],
  [{ config: { gateway: { cookieSecrets: ['0'] } } }, 'set ZONECUT_GATEWAY_COOKIE_SECRETS from a Secret'],
  [{ config: { authority: { zones: [{ name: 'a.example', file: 'a' }] } } }, 'authority.keysSecret'],
  [{ nats: { url: 'nats://nats.example' } }, 'needs credentials.existingSecret'],
  [{ nats: { clients: { gateway: {} } } }, "one of the chart's users"],
])('%j is refused', async ([values, reason]) => {
  await expect(render(values)).rejects.toThrow(reason);
});

test('an upgrade keeps the secrets, and adds those that it lacks', async () => {
  const secretIn = (objects) => find(objects, 'Secret', 'zonecut-credentials');
  const installed = secretIn(rendered.defaults);
  const { kubeconfig } = await duringTest(startApiServer(rendered.defaults, await scratchFolder()));
  const upgrade = ['template', '--is-upgrade', '--dry-run=server', '--disable-openapi-validation', 'zonecut'];
  const upgraded = secretIn(
    objectsIn(await helm(upgrade, [{ nats: { clients: { registry: {} } } }], kubeconfig)),
  );
  expect(upgraded.data).toEqual({ ...installed.data, 'nats-registry': expect.any(String) });

  const another = secretIn(rendered.small);
  const secrets = [installed, another].flatMap(({ data }) => Object.values(data));
  expect(new Set(secrets).size).toBe(secrets.length);
});

test('the notes suggest a query from loopback only where that may ask', async () => {
  const notesOf = async (set) =>
    (await helm(['install', '--dry-run=client', 'zonecut'], valuesOf(set))).split('NOTES:\n')[1];
  expect(await notesOf('defaults')).toMatch(/^Ask the resolver:\n\n.* zonecut query example.org\n\nIts/);
  expect(await notesOf('daemonset')).toMatch(/^The resolver answers 192.0.2.0\/24, .*\n\nIts/);
});

test("the chart's version is the package's", async () => {
  const { version } = JSON.parse(await readFile(join(CHART, '../../../package.json'), 'utf8'));
  expect(parse(await readFile(join(CHART, 'Chart.yaml'), 'utf8'))).toMatchObject({
    version,
    appVersion: version,
  });
});

test('promtool accepts the rules, which ask for the job that the ServiceMonitor names', async () => {
  const rules = JSON.stringify(find(rendered.everything, 'PrometheusRule', 'zonecut-alerts').spec);
  const file = join(await scratchFolder(), 'rules.json');
  await writeFile(file, rules);
  expect(await runTool('promtool', ['check', 'rules', '--lint-fatal', file])).toContain('SUCCESS');
  const [{ relabelings }] = find(rendered.everything, 'ServiceMonitor', 'zonecut-metrics').spec.endpoints;
  expect(new Set(rules.match(/(?<=job=\\")[^\\]+/g))).toEqual(new Set([relabelings[0].replacement]));
});

test('each alert fires in its unit test, and not before', async () => {
  const file = join(import.meta.dirname, 'alerts.test.yaml');
  expect(await runTool('promtool', ['test', 'rules', file])).toContain('SUCCESS');
  const namesIn = async (path) => new Set((await readFile(path, 'utf8')).match(/(?<=alert(name)?: )\w+/g));
  expect(await namesIn(file)).toEqual(await namesIn(join(CHART, 'monitoring/alerts.yaml')));
});
