/** The RDATA of LOC (RFC 1876 §2, §3). It is one field, because text and wire order its parts differently. */

import { TextError, WireError, quote } from '../../errors.ts';
import type { WireReader } from '../../reader.ts';
import { MAX_U32, parseUnsigned } from '../../text/numbers.ts';
import type { WordReader } from '../../text/word-reader.ts';
import type { Field } from '../field.ts';

/** Angles are in thousandths of a second of arc, north and east positive. Lengths are in centimetres. */
export interface Location {
  readonly latitude: number;
  readonly longitude: number;
  readonly altitude: number;
  readonly size: number;
  readonly horizontalPrecision: number;
  readonly verticalPrecision: number;
}

interface Axis {
  readonly maxDegrees: number;
  readonly positive: string;
  readonly negative: string;
}

const LATITUDE: Axis = { maxDegrees: 90, positive: 'N', negative: 'S' };
const LONGITUDE: Axis = { maxDegrees: 180, positive: 'E', negative: 'W' };

const VERSION = 0;
const SECOND = 1000;
const MINUTE = 60 * SECOND;
const DEGREE = 60 * MINUTE;
const METRE = 100;
const ZERO_ANGLE = 2 ** 31;
const ZERO_ALTITUDE = 100_000 * METRE;
const MAX_EXTENT = 90_000_000 * METRE;

export const location: Field<Location> = {
  read(reader) {
    if (reader.u8() !== VERSION) throw new WireError(`only version ${VERSION} is defined`);
    const [size, horizontalPrecision, verticalPrecision] = [
      readExtent(reader),
      readExtent(reader),
      readExtent(reader),
    ];
    const latitude = checkAngle(reader.u32() - ZERO_ANGLE, LATITUDE);
    const longitude = checkAngle(reader.u32() - ZERO_ANGLE, LONGITUDE);
    const altitude = reader.u32() - ZERO_ALTITUDE;
    return { latitude, longitude, altitude, size, horizontalPrecision, verticalPrecision };
  },
  write(writer, value) {
    writer.u8(VERSION);
    for (const extent of extentsOf(value)) writer.u8(packExtent(extent));
    writer.u32(checkAngle(value.latitude, LATITUDE) + ZERO_ANGLE);
    writer.u32(checkAngle(value.longitude, LONGITUDE) + ZERO_ANGLE);
    writer.u32(value.altitude + ZERO_ALTITUDE);
  },
  format: (value) =>
    [
      formatAngle(value.latitude, LATITUDE),
      formatAngle(value.longitude, LONGITUDE),
      `${(value.altitude / METRE).toFixed(2)}m`,
      ...extentsOf(value).map((extent) => `${(extent / METRE).toFixed(extent < METRE ? 2 : 0)}m`),
    ].join(' '),
  parse: (words) => ({
    latitude: parseAngle(words, LATITUDE),
    longitude: parseAngle(words, LONGITUDE),
    altitude: parseLength(words.next(), -ZERO_ALTITUDE, MAX_U32 - ZERO_ALTITUDE),
    size: parseExtent(words, METRE),
    horizontalPrecision: parseExtent(words, 10_000 * METRE),
    verticalPrecision: parseExtent(words, 10 * METRE),
  }),
};

function extentsOf({ size, horizontalPrecision, verticalPrecision }: Location): number[] {
  return [size, horizontalPrecision, verticalPrecision];
}

function readExtent(reader: WireReader): number {
  const octet = reader.u8();
  const [digit, exponent] = [octet >> 4, octet & 0xf];
  if (digit > 9 || exponent > 9) throw new WireError('size or precision is not a digit and a power of ten');
  return digit * 10 ** exponent;
}

/** The format keeps only the first digit. */
function packExtent(centimetres: number): number {
  const digits = String(centimetres);
  if (!/^\d{1,10}$/.test(digits)) throw new WireError(`size or precision ${digits} is out of range`);
  return (Number(digits[0]) << 4) | (digits.length - 1);
}

function parseExtent(words: WordReader, fallback: number): number {
  return words.remaining > 0 ? parseLength(words.next(), 0, MAX_EXTENT) : fallback;
}

function parseLength(text: string, min: number, max: number): number {
  const centimetres = Math.round(parseFloat(text) * METRE);
  if (/^[-+]?(?:\d+(?:\.\d{0,2})?|\.\d{1,2})m?$/i.test(text) && centimetres >= min && centimetres <= max)
    return centimetres;
  throw new TextError(`${quote(text)} is not a length from ${min / METRE}m to ${max / METRE}m`);
}

function checkAngle(angle: number, { maxDegrees }: Axis): number {
  if (Math.abs(angle) > maxDegrees * DEGREE) throw new WireError(`angle is more than ${maxDegrees} degrees`);
  return angle;
}

function formatAngle(angle: number, axis: Axis): string {
  const size = Math.abs(angle);
  const degrees = Math.floor(size / DEGREE);
  const minutes = Math.floor((size % DEGREE) / MINUTE);
  const seconds = ((size % MINUTE) / SECOND).toFixed(3);
  return `${degrees} ${minutes} ${seconds} ${angle < 0 ? axis.negative : axis.positive}`;
}

function parseAngle(words: WordReader, axis: Axis): number {
  const atNumber = (): boolean => /^\d/.test(words.peek()?.text ?? '');
  let size = parseUnsigned(words.next(), axis.maxDegrees) * DEGREE;
  if (atNumber()) size += parseUnsigned(words.next(), 59) * MINUTE;
  if (atNumber()) size += parseArcSeconds(words.next());
  const direction = words.next();
  if (direction.toUpperCase() === axis.positive) return checkAngle(size, axis);
  if (direction.toUpperCase() === axis.negative) return checkAngle(-size, axis);
  throw new TextError(`${quote(direction)} is not ${axis.positive} or ${axis.negative}`);
}

function parseArcSeconds(text: string): number {
  if (/^[0-5]?\d(?:\.\d{0,3})?$/.test(text)) return Math.round(Number(text) * SECOND);
  throw new TextError(`${quote(text)} is not a number of seconds from 0 to 59.999`);
}
