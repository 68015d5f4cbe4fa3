// Generates libs/contracts/src/generated and the public client's types from proto/, and the console's assets
// from its page.
//
// pbjs writes the encoders and decoders. Its types make every field optional and nullable, and its decoded
// messages keep defaults on a prototype, so a message would look different after crossing NATS than it does
// in one process. The modules written here wrap it in plain objects with exact types.

import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import protobuf from 'protobufjs';
import pbjs from 'protobufjs-cli/pbjs.js';
import { generateConsole } from './console.js';
import { replaceOutput } from './generated.js';

const PROTO = 'proto';
const OUT = 'libs/contracts/src/generated';
const PUBLIC_OUT = 'libs/client/src/public/generated';
const SCALARS = {
  bool: 'boolean',
  bytes: 'Uint8Array',
  double: 'number',
  int32: 'number',
  sfixed32: 'number',
  string: 'string',
  uint32: 'number',
};

/** `.zonecut.cache.v1` is imported as `cacheV1`. */
const moduleName = (pkg) => pkg.parent.name + pkg.name.toUpperCase();
const lowerFirst = (text) => text[0].toLowerCase() + text.slice(1);
const comment = (item) => (item.comment ? `/** ${item.comment.replaceAll('\n', ' ')} */\n` : '');
const isMessage = (field) => field.resolvedType instanceof protobuf.Type;
const isOptional = (field) => !field.repeated && (isMessage(field) || field.partOf);

function reference(type, from, prefix = '') {
  if (!isPackage(type.parent)) throw new Error(`${type.fullName}: nested types are not supported`);
  return (type.parent === from ? '' : `${moduleName(type.parent)}.`) + prefix + type.name;
}

function fieldType(field, pkg) {
  const type = field.resolvedType ? reference(field.resolvedType, pkg) : SCALARS[field.type];
  if (!type || field.map) throw new Error(`${field.fullName}: maps and ${field.type} are not supported`);
  return field.repeated ? `readonly ${type}[]` : type;
}

function plainValue(field, pkg) {
  const value = `message.${field.name}`;
  // A decoded array has room to spare, and these are kept for long.
  if (field.repeated && field.type === 'sfixed32') return `${value}.slice()`;
  if (!isMessage(field)) return isOptional(field) ? `${value} ?? undefined` : value;
  const convert = `${reference(field.resolvedType, pkg, 'plain')}`;
  return field.repeated ? `${value}.map(${convert})` : `${value} ? ${convert}(${value}) : undefined`;
}

function enumMembers(type) {
  const prefix = `${type.name.replace(/(?<=[a-z])(?=[A-Z])/g, '_').toUpperCase()}_`;
  return Object.entries(type.values).map(([name, value]) => `${name.replace(prefix, '')}: ${value},`);
}

function emitEnum(type) {
  return `${comment(type)}export const ${type.name} = {\n${enumMembers(type).join('\n')}\n} as const;
export type ${type.name} = (typeof ${type.name})[keyof typeof ${type.name}];`;
}

function emitInterface(type, pkg) {
  const declare = (field) =>
    `${comment(field)}readonly ${field.name}${isOptional(field) ? '?' : ''}: ${fieldType(field, pkg)};`;
  return `${comment(type)}export interface ${type.name} {\n${type.fieldsArray.map(declare).join('\n')}\n}`;
}

function emitMessage(type, pkg) {
  const codec = `codecs${type.fullName}`;
  return `${emitInterface(type, pkg)}
/** @internal */
export function plain${type.name}(message: any): ${type.name} {
return {\n${type.fieldsArray.map((field) => `${field.name}: ${plainValue(field, pkg)},`).join('\n')}\n};
}
export const ${type.name}: MessageType<${type.name}> = {
subject: '${subjectOf(type)}',
encode: (message) => ${codec}.encode(message).finish(),
decode: (bytes) => plain${type.name}(${codec}.decode(bytes)),
};`;
}

function emitService(service, pkg) {
  const methods = service.methodsArray.map(
    (method) => `${comment(method)}${lowerFirst(method.name)}: {
subject: '${subjectPrefix(pkg)}.${method.name}',
request: ${reference(method.resolvedRequestType, pkg)},
response: ${reference(method.resolvedResponseType, pkg)},
},`,
  );
  return `${comment(service)}export const ${service.name} = {\n${methods.join('\n')}\n} as const;`;
}

const subjectPrefix = (pkg) => `zonecut.${pkg.name}.${pkg.parent.name}`;
const subjectOf = (type) => `${subjectPrefix(type.parent)}.event.${type.name}`;
const isPackage = (item) => item.constructor === protobuf.Namespace && /^v\d+$/.test(item.name);

function emitPackage(pkg, packages) {
  const body = pkg.nestedArray
    .filter((item) => !(item instanceof protobuf.Service))
    .map((item) => (item instanceof protobuf.Enum ? emitEnum(item) : emitMessage(item, pkg)))
    .concat(
      pkg.nestedArray.filter((item) => item instanceof protobuf.Service).map((s) => emitService(s, pkg)),
    )
    .join('\n\n');
  const imports = packages
    .map(moduleName)
    .filter((name) => body.includes(`${name}.`))
    .map((name) => `import * as ${name} from './${name}.ts';\n`);
  return `import type { MessageType } from '../definitions.ts';
import codecs from './codecs.js';\n${imports.join('')}\n${body}\n`;
}

/** What `zonecut/client` shows of an item: its type, and no codec. */
function declarePublicly(item, pkg) {
  if (item instanceof protobuf.Type) return emitInterface(item, pkg);
  if (item instanceof protobuf.Enum) {
    const members = enumMembers(item).map((member) => `readonly ${member}`);
    return `${comment(item)}export const ${item.name}: {\n${members.join('\n')}\n};
export type ${item.name} = (typeof ${item.name})[keyof typeof ${item.name}];`;
  }
  const methods = item.methodsArray.map(
    (method) => `${comment(method)}${lowerFirst(method.name)}: {
request: ${reference(method.resolvedRequestType, pkg)};
response: ${reference(method.resolvedResponseType, pkg)};
};`,
  );
  return `${comment(item)}export interface ${item.name} {\n${methods.join('\n')}\n}`;
}

/** The kind of each field of each message, by which the client checks what a caller without types sends. */
function emitShapes(packages) {
  const kindOf = (field) =>
    isMessage(field) ? subjectOf(field.resolvedType) : field.resolvedType ? 'int32' : field.type;
  const shapeOf = (type) =>
    Object.fromEntries(
      type.fieldsArray.map((field) => [field.name, field.repeated ? [kindOf(field)] : kindOf(field)]),
    );
  const shapes = packages
    .flatMap((pkg) => pkg.nestedArray.filter((item) => item instanceof protobuf.Type))
    .map((type) => [subjectOf(type), shapeOf(type)]);
  return `import type { Shape } from '../requests.ts';
export const SHAPES: Readonly<Record<string, Shape>> = ${JSON.stringify(Object.fromEntries(shapes))};\n`;
}

/** A namespace for each package. Only its enums exist at run time. */
function emitPublic(packages) {
  const declarations = packages.map((pkg) => {
    const items = pkg.nestedArray.map((item) => declarePublicly(item, pkg));
    return `export declare namespace ${moduleName(pkg)} {\n${items.join('\n')}\n}\n`;
  });
  const values = packages.map((pkg) => {
    const enums = pkg.nestedArray
      .filter((item) => item instanceof protobuf.Enum)
      .map((type) => `${type.name}: { ${enumMembers(type).join(' ')} },\n`);
    return `export const ${moduleName(pkg)} = {\n${enums.join('')}};\n`;
  });
  return { 'messages.d.ts': declarations.join('\n'), 'messages.js': values.join('') };
}

async function generateContracts() {
  const files = readdirSync(PROTO, { recursive: true })
    .filter((file) => file.endsWith('.proto'))
    .sort();
  const root = new protobuf.Root();
  root.resolvePath = (_origin, target) => join(PROTO, target);
  root.loadSync(files, { alternateCommentMode: true }).resolveAll();
  const packages = root.lookup('zonecut').nestedArray.flatMap((area) => area.nestedArray);

  const omitted = ['comments', 'create', 'verify', 'convert', 'delimited', 'typeurl', 'service'];
  const codecs = await promisify(pbjs.main)([
    ...['--target', 'static-module', '--wrap', 'esm', '--path', PROTO],
    ...omitted.map((part) => `--no-${part}`),
    ...files,
  ]);
  const exports = packages.map(moduleName).map((name) => `export * as ${name} from './${name}.ts';\n`);
  replaceOutput(OUT, {
    'codecs.js': codecs,
    'codecs.d.ts': 'declare const codecs: any;\nexport default codecs;\n',
    ...Object.fromEntries(packages.map((pkg) => [`${moduleName(pkg)}.ts`, emitPackage(pkg, packages)])),
    'index.ts': exports.join(''),
  });
  replaceOutput(PUBLIC_OUT, { ...emitPublic(packages), 'shapes.ts': emitShapes(packages) });
}

await Promise.all([generateConsole(), generateContracts()]);
