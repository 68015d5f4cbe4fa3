import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import type { Overview, Point } from '../../src/views.ts';
import type { Format } from '../format.ts';

const HEIGHT = 170;

/** These read well on light and on dark, so that a change of theme needs no new chart. */
const COLOURS = ['#3b82f6', '#e08a00', '#e0457b', '#14a38b', '#9466f0'];
const AXIS = { stroke: '#78828f', font: '11px system-ui, sans-serif', ticks: { show: false } };
const GRID = { stroke: '#78828f30', width: 1 };

const CLOCK = new Intl.DateTimeFormat('en', { hour: '2-digit', minute: '2-digit', hourCycle: 'h23' });
const EXACT_CLOCK = new Intl.DateTimeFormat('en', { timeStyle: 'medium', hourCycle: 'h23' });
const TICK_SECONDS = [60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400, 21_600, 43_200];

const LOGARITHMIC: uPlot.Scale = {
  // eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment -- Distr.Logarithmic exists only as a type
  distr: 3,
  range: (_chart, low, high) => uPlot.rangeLog(low || 1, high || 100, 10, true),
};
const DECADES: uPlot.Axis = {
  splits: (_chart, _axis, low, high) =>
    Array.from({ length: Math.round(Math.log10(high / low)) + 1 }, (_, power) => low * 10 ** power),
  filter: (_chart, splits) => splits,
};

export interface Line {
  readonly label: string;
  readonly read: (point: Point) => number | null;
}

interface ChartProps {
  readonly overview: Overview;
  readonly lines: readonly Line[];
  readonly format: Format;
  /** The top of the scale. Default: a little above the highest value. */
  readonly ceiling?: number;
  /** For values that lie orders of magnitude apart. */
  readonly logarithmic?: boolean;
}

/** The legend gives the values under the pointer, or else the latest. */
export function Chart(props: ChartProps): JSX.Element {
  const { overview, lines, format } = props;
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const [pointed, setPointed] = useState<number | null | undefined>(undefined);

  useLayoutEffect(() => {
    const element = holder.current;
    if (!element) return undefined;
    const chart = new uPlot(optionsFor(props, element.clientWidth, setPointed), undefined, element);
    const observer = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height: HEIGHT }));
    observer.observe(element);
    plot.current = chart;
    return () => {
      observer.disconnect();
      chart.destroy();
    };
  }, [lines.length]);

  useLayoutEffect(() => {
    const { points, from, to } = overview;
    plot.current?.batch((chart: uPlot) => {
      chart.setData([points.map(({ at }) => at / 1000), ...lines.map(({ read }) => points.map(read))]);
      // A console that has just started fills its charts with what it has.
      chart.setScale('x', {
        min: Math.max(from, Math.min(points[0]?.at ?? to, to - 60_000)) / 1000,
        max: to / 1000,
      });
    });
  }, [overview, lines.length]);

  const point = overview.points.at(pointed ?? -1);
  return (
    <>
      <div ref={holder} class="chart" aria-hidden="true" />
      <ul class="legend">
        {lines.map(({ label, read }, index) => (
          <li>
            <span class="swatch" style={{ background: COLOURS[index] }} />
            {label} <strong>{format(point ? read(point) : null)}</strong>
          </li>
        ))}
        {point && <li class="moment">{EXACT_CLOCK.format(point.at)}</li>}
      </ul>
    </>
  );
}

function optionsFor(
  { lines, format, ceiling, logarithmic }: ChartProps,
  width: number,
  onPoint: (index: number | null | undefined) => void,
): uPlot.Options {
  const series = COLOURS.slice(0, lines.length).map((stroke) => ({
    stroke,
    width: 1.75,
    fill: lines.length === 1 ? `${stroke}22` : undefined,
    // A value with a gap on either side would otherwise not be drawn at all.
    points: { show: false, size: 4, fill: stroke, filter: loneValues },
  }));
  return {
    width,
    height: HEIGHT,
    padding: [8, 16, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false }, sync: { key: 'overview' }, points: { size: 7 } },
    hooks: { setCursor: [(chart) => onPoint(chart.cursor.idx)] },
    scales: {
      y: logarithmic ? LOGARITHMIC : { range: (_chart, _low, high) => [0, ceiling ?? (high * 1.15 || 1)] },
    },
    series: [{}, ...series],
    axes: [
      {
        ...AXIS,
        grid: GRID,
        size: 26,
        incrs: TICK_SECONDS,
        values: (_chart, ticks) => ticks.map((at) => CLOCK.format(at * 1000)),
      },
      {
        ...AXIS,
        grid: GRID,
        size: 54,
        values: (_chart, ticks) => ticks.map(format),
        ...(logarithmic && DECADES),
      },
    ],
  };
}

function loneValues(chart: uPlot, series: number): number[] {
  const values = Array.from<number | null | undefined>(chart.data[series] ?? []);
  const has = (index: number): boolean => typeof values[index] === 'number';
  return [...values.keys()].filter((index) => has(index) && !has(index - 1) && !has(index + 1));
}
