/**
 * Does for one pod what a kubelet would: the image's files, the volumes at their paths and with their modes, the
 * environment, the user. Pods share the lab's network, so 0.0.0.0 in their files becomes an address of their own.
 */

import { runTool } from '@zonecut/lab';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, cpSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { find } from './helm.ts';
import { TOOLS } from './tools.ts';

/** Ends a hang, with the pod's log, before vitest ends it without. */
const PATIENCE_MS = 120_000;

const ENTER = `
root=$1 image=$2 name=$3 user=$4; shift 4
hostname "$name"
for folder in usr opt; do mount --bind -o ro "$image/$folder" "$root/$folder"; done
for folder in dev proc; do mount --rbind "/$folder" "$root/$folder"; done
exec chroot --userspec="$user" "$root" /usr/bin/env -i "$@"`;

/** The container that deploy-tools.js has made of Zonecut's image. */
export async function openImage() {
  const storage = [`--root=${TOOLS}/image/storage`, `--runroot=${TOOLS}/image/run`, '--storage-driver=vfs'];
  const { config } = JSON.parse(await runTool('buildah', [...storage, 'inspect', 'zonecut'])).OCIv1;
  return { storage, config, root: (await runTool('buildah', [...storage, 'mount', 'zonecut'])).trim() };
}

function dataOf(objects, kind, name) {
  const object = find(objects, kind, name);
  if (!object) throw new Error(`there is no ${kind} ${name}`);
  const decoded = Object.entries(object.data ?? {}).map(([key, text]) => [
    key,
    kind === 'Secret' ? atob(text) : text,
  ]);
  return { ...Object.fromEntries(decoded), ...object.stringData };
}

export function secretOf(objects, name, key) {
  const value = dataOf(objects, 'Secret', name)[key];
  if (value === undefined) throw new Error(`the Secret ${name} has no ${key}`);
  return value;
}

function environmentOf({ name: podName, container }, objects) {
  const env = {};
  for (const { name, value, valueFrom } of container.env) {
    const { secretKeyRef, fieldRef } = valueFrom ?? {};
    if (secretKeyRef) env[name] = secretOf(objects, secretKeyRef.name, secretKeyRef.key);
    else if (fieldRef) env[name] = { 'metadata.name': podName }[fieldRef.fieldPath];
    else env[name] = value.replace(/\$\((\w+)\)/g, (reference, earlier) => env[earlier] ?? reference);
  }
  return Object.entries(env).map((pair) => pair.join('='));
}

function filesOf({ configMap, secret }, address, objects) {
  if (configMap) {
    const files = Object.entries(dataOf(objects, 'ConfigMap', configMap.name));
    return files.map(([name, text]) => [name, text.replaceAll('0.0.0.0:', `${address}:`), 0o644]);
  }
  if (!secret) return [];
  const { secretName, defaultMode, items } = secret;
  const wanted =
    items ?? Object.keys(dataOf(objects, 'Secret', secretName)).map((key) => ({ key, path: key }));
  return wanted.map(({ key, path }) => [path, secretOf(objects, secretName, key), defaultMode]);
}

/** All of it is root's, so the pod can write only to the volumes that are for writing. */
function layOut({ address, container, spec, claims }, { objects, image, hosts }) {
  const root = mkdtempSync(join(tmpdir(), 'pod-'));
  chmodSync(root, 0o755);
  for (const folder of ['usr', 'opt', 'dev', 'proc', 'etc']) mkdirSync(join(root, folder));
  for (const link of ['lib', 'lib64'])
    cpSync(join(image.root, link), join(root, link), { verbatimSymlinks: true });
  writeFileSync(join(root, 'etc/hosts'), hosts);
  writeFileSync(join(root, 'etc/nsswitch.conf'), 'hosts: files\n');

  const { fsGroup } = spec.securityContext;
  for (const { name, mountPath, readOnly } of container.volumeMounts) {
    const volume = [...spec.volumes, ...claims].find((each) => (each.name ?? each.metadata.name) === name);
    const folder = join(root, mountPath);
    mkdirSync(folder, { recursive: true });
    chownSync(folder, 0, fsGroup);
    chmodSync(folder, readOnly ? 0o755 : 0o2775);
    for (const [file, text, mode] of filesOf(volume, address, objects)) {
      writeFileSync(join(folder, file), text, { mode });
      chownSync(join(folder, file), 0, fsGroup);
    }
  }
  return root;
}

export function startPod(pod, cluster) {
  const { name, address, container, spec } = pod;
  const { image, objects } = cluster;
  const root = layOut(pod, cluster);
  // Debian's server stands in for the image of NATS, and for its entry point.
  const isNats = container.image.startsWith('nats:');
  if (isNats) cpSync('/usr/sbin/nats-server', join(root, 'nats-server'));
  const command = [...(isNats ? ['/nats-server'] : image.config.Entrypoint), ...container.args];

  const user = `${spec.securityContext.runAsUser}:${spec.securityContext.runAsGroup}`;
  const inside = [root, image.root, name, user, ...image.config.Env, ...environmentOf(pod, objects)];
  const enter = (args) => ['--mount', '--uts', 'sh', '-ec', ENTER, 'sh', ...inside, ...args];
  const child = spawn('unshare', enter(command));
  const exited = once(child, 'close').then(([status]) => status);
  let log = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (log += text));

  const portOf = (port) => container.ports.find((each) => each.name === port).containerPort;
  const url = (port, path) => `http://${address}:${portOf(port)}${path}`;
  const passes = ({ httpGet: { port, path } }) =>
    fetch(url(port, path)).then(
      (response) => response.text().then(() => response.ok),
      () => false,
    );
  return {
    ...pod,
    root,
    portOf,
    url,
    passes,
    log: () => log,
    exec: (...args) => runTool('unshare', enter(args)),
    async ready() {
      const patience = AbortSignal.timeout(PATIENCE_MS);
      for (const probe of [
        container.startupProbe ?? [],
        container.readinessProbe,
        container.livenessProbe,
      ].flat())
        while (!(await passes(probe))) {
          if (child.exitCode !== null || child.signalCode) throw new Error(`${name} has ended:\n${log}`);
          if (patience.aborted) throw new Error(`${name} is not ready:\n${log}`);
          await sleep(250);
        }
    },
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return exited;
    },
  };
}
