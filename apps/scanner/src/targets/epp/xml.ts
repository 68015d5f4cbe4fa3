/** The XML of EPP, through a DOM in both directions, so that no text can become markup. */

import { DOMImplementation, DOMParser, XMLSerializer, type Document, type Element } from '@xmldom/xmldom';
import { decodeText, printable } from '@zonecut/wire';

export const NAMESPACES = {
  epp: 'urn:ietf:params:xml:ns:epp-1.0',
  domain: 'urn:ietf:params:xml:ns:domain-1.0',
  host: 'urn:ietf:params:xml:ns:host-1.0',
  secDNS: 'urn:ietf:params:xml:ns:secDNS-1.1',
} as const;

type Prefix = keyof typeof NAMESPACES;

/** The prefix stands for its namespace. A server may use any other. */
export type Tag = `${Prefix}:${string}`;

export interface Markup {
  readonly tag: Tag;
  readonly content: string | readonly Markup[];
  readonly attributes: Readonly<Record<string, string>>;
}

/** The server broke the protocol, or will not have us. Nothing is known of a command that meets this. */
export class EppError extends Error {
  override readonly name = 'EppError';
}

/** Enough of a server's text to act on, and little enough for a line in the audit trail. */
const MAX_SHOWN_CHARACTERS = 200;

export function element(
  tag: Tag,
  content: Markup['content'] = [],
  attributes: Markup['attributes'] = {},
): Markup {
  return { tag, content, attributes };
}

/** An element that the schema allows only with something in it. */
export function unlessEmpty(tag: Tag, content: readonly Markup[]): Markup[] {
  return content.length > 0 ? [element(tag, content)] : [];
}

export function serialise(body: Markup): string {
  const document = new DOMImplementation().createDocument(null, '');
  document.appendChild(build(document, element('epp:epp', [body])));
  return `<?xml version="1.0" encoding="UTF-8" standalone="no"?>${new XMLSerializer().serializeToString(document)}`;
}

/** Gives the `epp` element. Throws an `EppError`. EPP has no DTD, so no entity is ever declared or fetched. */
export function parse(bytes: Uint8Array): Element {
  const text = decodeText(bytes);
  if (text.includes('<!DOCTYPE')) throw new EppError('a frame has a DOCTYPE');
  let root: Element | null;
  try {
    root = new DOMParser({ onError: stopAtErrors }).parseFromString(text.trim(), 'text/xml').documentElement;
  } catch {
    // The parser's message may quote the frame, and a frame may hold a domain's password.
    throw new EppError('a frame is not well-formed XML');
  }
  if (!root || !isA(root, 'epp:epp')) throw new EppError('a frame is not EPP 1.0');
  return root;
}

/** The elements at the end of a path of children. */
export function select(from: Element, ...path: Tag[]): Element[] {
  return path.reduce((parents, tag) => parents.flatMap((parent) => childrenOf(parent, tag)), [from]);
}

/** The text of each of them. An element with elements in it has none. */
export function texts(from: Element, ...path: Tag[]): string[] {
  return select(from, ...path).map(({ childNodes }) =>
    [...childNodes]
      .map((node) => (node.nodeType === node.COMMENT_NODE ? '' : (node.nodeValue ?? '')))
      .join('')
      .trim(),
  );
}

/** A server's words as a message may show them. */
export function shown(text: string): string {
  return printable(text.replace(/\s+/g, ' ').slice(0, MAX_SHOWN_CHARACTERS));
}

function stopAtErrors(level: string, message: string): void {
  // A contact's name in a legacy encoding gives a warning, and does not concern us.
  if (level !== 'warning') throw new EppError(message);
}

function childrenOf(parent: Element, tag: Tag): Element[] {
  return [...parent.childNodes].filter((node): node is Element => isA(node as Element, tag));
}

function isA({ namespaceURI, localName }: Element, tag: Tag): boolean {
  const [namespace, name] = split(tag);
  return namespaceURI === namespace && localName === name;
}

function build(document: Document, { tag, content, attributes }: Markup): Element {
  const [namespace, name] = split(tag);
  const built = document.createElementNS(namespace, namespace === NAMESPACES.epp ? name : tag);
  for (const [key, value] of Object.entries(attributes)) built.setAttribute(key, value);
  if (typeof content === 'string') built.appendChild(document.createTextNode(content));
  else for (const child of content) built.appendChild(build(document, child));
  return built;
}

function split(tag: Tag): [namespace: string, name: string] {
  const [prefix, name] = tag.split(':') as [Prefix, string];
  return [NAMESPACES[prefix], name];
}
