/** The URI template of a DoH server (RFC 9461 §5, RFC 6570). */

export const DEFAULT_DOH_PATH = '/dns-query{?dns}';

const EXPRESSION = /\{[+./;?&]?([^{}]*)\}/g;

/** The expansion with no variable defined, which is where to POST (RFC 8484 §4.1). None if the template is bad. */
export function postPath(template: string): string | undefined {
  const variables = [...template.matchAll(EXPRESSION)].flatMap(([, list = '']) => list.split(','));
  const path = template.replace(EXPRESSION, '');
  const isPath = /^\/[^\s\p{C}{}#]*$/u.test(path);
  return isPath && variables.includes('dns') ? path.replace(/[^!-~]+/g, encodeURI) : undefined;
}
