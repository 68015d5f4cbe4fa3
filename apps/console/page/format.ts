const NOTHING = '–';

const ROUNDED = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
const PERCENT = new Intl.NumberFormat('en', { style: 'percent', maximumFractionDigits: 1 });

const TIME_UNITS = [
  [86_400, 'd'],
  [3600, 'h'],
  [60, 'min'],
] as const;

export type Format = (value: number | null) => string;

export const amount: Format = (value) =>
  value === null ? NOTHING : ROUNDED.format(Math.round(value * 1000) / 1000);
export const perSecond: Format = (rate) =>
  rate === null ? NOTHING : `${amount(Math.round(rate * 100) / 100)}/s`;
export const percent: Format = (share) => (share === null ? NOTHING : PERCENT.format(share));

export const milliseconds: Format = (ms) => {
  if (ms === null) return NOTHING;
  return ms < 1000 ? `${amount(Math.round(ms * 100) / 100)} ms` : `${amount(ms / 1000)} s`;
};

export function mebibytes(bytes: number): string {
  return `${Math.round(bytes / 2 ** 20).toLocaleString('en')} MiB`;
}

export function count(number: number, one: string, many = `${one}s`): string {
  return `${number.toLocaleString('en')} ${number === 1 ? one : many}`;
}

/** In the largest unit of which it has at least two. */
export function duration(seconds: number): string {
  const [size, unit] = TIME_UNITS.find(([length]) => seconds >= 2 * length) ?? [1, 's'];
  return `${Math.round(seconds / size)} ${unit}`;
}

export function zoneTitle(zone: string): string {
  return zone === '.' ? '. (the root)' : zone;
}
