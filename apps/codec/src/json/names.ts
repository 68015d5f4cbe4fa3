/**
 * RFC 8427 §2.6 marks a dot inside a label by writing it as the JSON escape \u002E, a difference that no JSON
 * library keeps. So names are rewritten in the JSON text itself, between those escapes and a zone file's.
 */

const NAME_MEMBER = /("(?:Q?NAME|rdata(?:CNAME|DNAME|NS|PTR))"\s*:\s*)("(?:[^"\\]|\\.)*")/g;

/** Takes JSON whose names are in presentation format. */
export function toJsonEscapes(json: string): string {
  return rewriteNames(json, (literal) => {
    const name = (JSON.parse(literal) as string).replace(/\\(\d{3}|.)/g, (_escape, escaped: string) => {
      const octet = escaped.length === 3 ? Number(escaped) : escaped.charCodeAt(0);
      return `\\u${octet.toString(16).toUpperCase().padStart(4, '0')}`;
    });
    return `"${name}"`;
  });
}

/** Escapes that are in presentation format already, as kdig writes them, stay as they are. */
export function toZoneEscapes(json: string): string {
  return rewriteNames(json, (literal) =>
    literal.replace(/\\u00([\da-f]{2})|\\./gi, (escape, hex: string | undefined) =>
      hex === undefined ? escape : `\\\\${String(parseInt(hex, 16)).padStart(3, '0')}`,
    ),
  );
}

function rewriteNames(json: string, rewrite: (literal: string) => string): string {
  return json.replace(NAME_MEMBER, (_member, key: string, literal: string) => key + rewrite(literal));
}
