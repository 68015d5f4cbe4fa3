/** A small registry. It shares no code with the client, and uses other prefixes for the namespaces. */

import { DOMParser } from '@xmldom/xmldom';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createServer } from 'node:tls';

const [EPP, DOMAIN, HOST, SECDNS] = ['epp-1.0', 'domain-1.0', 'host-1.0', 'secDNS-1.1'].map(
  (name) => `urn:ietf:params:xml:ns:${name}`,
);
const FIELDS = {
  dsData: ['keyTag', 'alg', 'digestType', 'digest'],
  keyData: ['flags', 'protocol', 'alg', 'pubKey'],
};
const DATE = '2020-01-01T00:00:00.0Z';

export const ACCOUNT = { clientId: 'scanner', password: 'p<w>&"d\'' };

const all = (from, namespace, name) => [...(from?.getElementsByTagNameNS(namespace, name) ?? [])];
const texts = (from, namespace, name) => all(from, namespace, name).map((found) => found.textContent);
const each = (items, write) => items.map(write).join('');
const address = (tag) => (text) => `<${tag} ip="${text.includes(':') ? 'v6' : 'v4'}">${text}</${tag}>`;

/** infra/build/epp-schemas.js names a folder, and validates what it finds there. */
function record(side, xml) {
  if (process.env.EPP_FRAMES) writeFileSync(join(process.env.EPP_FRAMES, `${side}-${randomUUID()}.xml`), xml);
  return xml;
}

export function frame(xml) {
  const body = Buffer.from(xml);
  const header = Buffer.alloc(4);
  header.writeUInt32BE(body.length + 4);
  return Buffer.concat([header, body]);
}

/** `domain` is `{ ns, signers, statuses }`, and `hosts` maps a name to `{ addresses, statuses }`. */
export async function startRegistry({
  tls,
  domain,
  hosts,
  attributes = false,
  signerTag = 'dsData',
  dnssec = true,
}) {
  const sockets = new Set();
  const registry = {
    domain: { statuses: ['ok'], ...domain },
    hosts,
    /** Such as `login` and `update domain`. */
    commands: [],
    /** By command: a result code to give in place of carrying it out. */
    codes: {},
    /** By command: sends the reply in its own way. */
    faults: {},
    hangUp: () => sockets.forEach((socket) => socket.destroy()),
  };

  function domainInfo(name) {
    const { ns, signers, statuses } = registry.domain;
    const server = (host) =>
      attributes
        ? `<d:hostAttr><d:hostName>${host}</d:hostName>${each(hosts[host]?.addresses ?? [], address('d:hostAddr'))}</d:hostAttr>`
        : `<d:hostObj>${host.toUpperCase()}</d:hostObj>`;
    const signer = (rdata) =>
      `<${signerTag}>${each(FIELDS[signerTag], (tag, at) => `<${tag}>${rdata.split(' ')[at]}</${tag}>`)}</${signerTag}>`;
    return `<resData><d:infData xmlns:d="${DOMAIN}"><d:name>${name}</d:name><d:roid>D1-TEST</d:roid>
      ${each(statuses, (status) => `<d:status s="${status}"/>`)}<d:ns>${each(ns, server)}</d:ns>
      <d:clID>scanner</d:clID></d:infData></resData>
      ${signers.length > 0 ? `<extension><infData xmlns="${SECDNS}">${each(signers, signer)}</infData></extension>` : ''}`;
  }

  function hostInfo(name) {
    const { addresses, statuses = ['ok'] } = hosts[name];
    return `<resData><h:infData xmlns:h="${HOST}"><h:name>${name}</h:name><h:roid>H1-TEST</h:roid>
      ${each(statuses, (status) => `<h:status s="${status}"/>`)}${each(addresses, address('h:addr'))}
      <h:clID>scanner</h:clID><h:crID>scanner</h:crID><h:crDate>${DATE}</h:crDate></h:infData></resData>`;
  }

  function updateDomain(command) {
    const [add, rem] = ['add', 'rem'].map((part) => all(command, DOMAIN, part)[0]);
    const names = (part) => texts(part, DOMAIN, attributes ? 'hostName' : 'hostObj');
    const signers = (part) =>
      all(all(command, SECDNS, part)[0], SECDNS, signerTag).map((data) =>
        FIELDS[signerTag].map((tag) => texts(data, SECDNS, tag)).join(' '),
      );
    if (!attributes && names(add).some((host) => !hosts[host])) return 2303;
    const { domain } = registry;
    domain.ns = [...domain.ns.filter((host) => !names(rem).includes(host)), ...names(add)];
    domain.signers = [
      ...domain.signers.filter((rdata) => !signers('rem').includes(rdata)),
      ...signers('add'),
    ];
    for (const host of all(add, DOMAIN, 'hostAttr'))
      hosts[texts(host, DOMAIN, 'hostName')[0]] = { addresses: texts(host, DOMAIN, 'hostAddr') };
    return 1000;
  }

  function carryOut(verb, command, session) {
    const [name] = [...texts(command, DOMAIN, 'name'), ...texts(command, HOST, 'name')];
    const addresses = (part) => texts(all(command, HOST, part)[0], HOST, 'addr');
    if (verb === 'login') {
      const [[clientId], [password]] = [texts(command, EPP, 'clID'), texts(command, EPP, 'pw')];
      session.isIn = clientId === ACCOUNT.clientId && password === ACCOUNT.password;
      return [session.isIn ? 1000 : 2200];
    }
    if (!session.isIn) return [2002];
    switch (verb) {
      case 'logout':
        return [1500];
      case 'info domain':
        return name === 'a.example' ? [1000, domainInfo(name)] : [2303];
      case 'info host':
        return hosts[name] ? [1000, hostInfo(name)] : [2303];
      case 'create host':
        if (hosts[name]) return [2302];
        hosts[name] = { addresses: addresses('create') };
        return [1000];
      case 'update host':
        hosts[name].addresses = [
          ...hosts[name].addresses.filter((old) => !addresses('rem').includes(old)),
          ...addresses('add'),
        ];
        return [1000];
      default:
        return [updateDomain(command)];
    }
  }

  function answer(xml, socket, session) {
    const [command] = all(new DOMParser().parseFromString(record('client', xml), 'text/xml'), EPP, 'command');
    const { localName, firstChild } = command.firstChild;
    const verb = localName.startsWith('log')
      ? localName
      : `${localName} ${firstChild.namespaceURI === HOST ? 'host' : 'domain'}`;
    registry.commands.push(verb);
    const [code, data = ''] = registry.codes[verb]
      ? [registry.codes[verb]]
      : carryOut(verb, command, session);
    const reply = record(
      'server',
      `<?xml version="1.0" encoding="UTF-8"?><epp xmlns="${EPP}"><response>
        <result code="${code}"><msg>Result of ${verb}</msg></result>${data}
        <trID><clTRID>${texts(command, EPP, 'clTRID')}</clTRID><svTRID>server-1</svTRID></trID></response></epp>`,
    );
    if (registry.faults[verb]) return registry.faults[verb](socket, reply);
    // In two writes that part the length, as a stream may deliver it.
    socket.write(frame(reply).subarray(0, 2), () => socket.write(frame(reply).subarray(2)));
  }

  const greeting = `<epp xmlns="${EPP}"><greeting><svID>Test registry</svID><svDate>${DATE}</svDate>
    <svcMenu><version>1.0</version><lang>fr</lang><lang>en</lang><objURI>${DOMAIN}</objURI>
    ${attributes ? '' : `<objURI>${HOST}</objURI>`}${dnssec ? `<svcExtension><extURI>${SECDNS}</extURI></svcExtension>` : ''}
    </svcMenu><dcp><access><all/></access><statement><purpose><prov/></purpose><recipient><ours/></recipient>
    <retention><stated/></retention></statement></dcp></greeting></epp>`;

  const [ca, cert, key] = [tls.ca, tls.cert, tls.key].map((file) => readFileSync(file));
  const server = createServer({ ca, cert, key, requestCert: true }, (socket) => {
    const session = { isIn: false };
    let unread = Buffer.alloc(0);
    sockets.add(socket);
    socket.setNoDelay().on('error', () => undefined);
    socket.write(frame(record('server', greeting)));
    socket.on('data', (chunk) => {
      unread = Buffer.concat([unread, chunk]);
      if (unread.length < 4 || unread.length < unread.readUInt32BE()) return;
      const xml = unread.toString('utf8', 4, unread.readUInt32BE());
      unread = unread.subarray(unread.readUInt32BE());
      answer(xml, socket, session);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(registry, {
    port: server.address().port,
    async stop() {
      registry.hangUp();
      await once(server.close(), 'close');
    },
  });
}
