/** Every translation goes by way of the wire format, so that no form can say what a packet could not. */

import { Status, StatusError } from '@zonecut/bus';
import { codecV1 } from '@zonecut/contracts';
import {
  type Message,
  Name,
  type ResourceRecord,
  TextError,
  decodeMessage,
  encodeMessage,
  formatMessage,
  formatRecord,
  isDataError,
  locate,
  parseMessage,
  printable,
} from '@zonecut/wire';
import { writeDnsJson } from './json/dns-json.ts';
import { readJson } from './json/read.ts';
import { writeJson } from './json/write.ts';
import { readStructured } from './structured/read.ts';
import { writeStructured } from './structured/write.ts';

/** Fits the 1 MiB that NATS carries by default. It holds in one process too, so both behave alike. */
const MAX_PAYLOAD_BYTES = 1_000_000;

const { Format } = codecV1;

export function translate(request: codecV1.TranslateRequest): codecV1.TranslateResponse {
  try {
    checkFormats(request.formats);
    const wire = toWire(request);
    return render(wire, decodeMessage(wire), request.formats);
  } catch (error) {
    throw isDataError(error) ? invalid(error.message) : error;
  }
}

function checkFormats(formats: readonly number[]): void {
  const known: number[] = Object.values(Format).filter((format) => format !== Format.UNSPECIFIED);
  const unknown = formats.find((format) => !known.includes(format));
  if (unknown !== undefined) throw invalid(`${unknown} is not a format`);
  if (formats.length === 0) throw invalid('formats is empty; name at least one');
}

function toWire({ wire, structured, text, json }: codecV1.TranslateRequest): Uint8Array {
  if ([wire, structured, text, json].filter((input) => input !== undefined).length > 1)
    throw invalid('the request has more than one input');
  if (Buffer.byteLength(text?.content ?? json ?? '') > MAX_PAYLOAD_BYTES)
    throw invalid(`the input is longer than ${MAX_PAYLOAD_BYTES} bytes`);
  if (wire) return wire;
  if (structured) return encodeMessage(readStructured(structured));
  if (text) return encodeMessage(readText(text));
  if (json !== undefined) return readJson(json);
  throw invalid('the request has no input; set wire, structured, text or json');
}

function readText({ content, source, origin, defaultTtl }: codecV1.Text): Message {
  return parseMessage(content, {
    file: printable(source) || undefined,
    origin: readOrigin(origin),
    defaultTtl,
  });
}

function readOrigin(text: string): Name | undefined {
  try {
    return text === '' ? undefined : Name.parse(text);
  } catch (error) {
    throw locate(error, 'origin', TextError);
  }
}

function render(
  wire: Uint8Array,
  message: Message,
  formats: readonly codecV1.Format[],
): codecV1.TranslateResponse {
  const ifAsked = <T>(format: codecV1.Format, write: () => T): T | undefined =>
    formats.includes(format) ? write() : undefined;
  const records = [...message.answer, ...message.authority, ...message.additional];
  if (formats.some((format) => format !== Format.WIRE)) checkExpansion(message, records);
  const response = {
    wire: ifAsked(Format.WIRE, () => wire),
    structured: ifAsked(Format.STRUCTURED, () => writeStructured(message)),
    text: ifAsked(Format.TEXT, () => `${formatMessage(message)}\n`),
    zone: ifAsked(Format.ZONE, () => records.map((record) => `${formatRecord(record)}\n`).join('')),
    json: ifAsked(Format.JSON, () => writeJson(message)),
    dnsJson: ifAsked(Format.DNS_JSON, () => writeDnsJson(message)),
  };
  checkSize(codecV1.TranslateResponse.encode(response).length);
  return response;
}

/** Pointers and bitmaps let 64 KiB stand for many megabytes of text. Gives up before all that work is done. */
function checkExpansion({ questions }: Message, records: readonly ResourceRecord[]): void {
  let bytes = 0;
  for (const { name } of questions) checkSize((bytes += name.toString().length));
  for (const record of records) checkSize((bytes += formatRecord(record).length));
}

function checkSize(bytes: number): void {
  if (bytes > MAX_PAYLOAD_BYTES)
    throw new StatusError(
      Status.RESOURCE_EXHAUSTED,
      `the translation is longer than ${MAX_PAYLOAD_BYTES} bytes`,
    );
}

function invalid(cause: string): StatusError {
  return new StatusError(Status.INVALID_ARGUMENT, cause);
}
