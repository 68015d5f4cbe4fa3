import type { JSX } from 'preact';
import type { Instance, Overview, Point, Range } from '../../src/views.ts';
import type { Asked } from '../api.ts';
import { amount, count, duration, mebibytes, milliseconds, perSecond, percent } from '../format.ts';
import { href } from '../location.ts';
import { StateBadge } from '../parts/badge.tsx';
import { Chart } from '../parts/chart.tsx';
import { Card, PageTitle, Table } from '../parts/layout.tsx';
import { Empty, Result } from '../parts/notices.tsx';

export const RANGES: Record<Range, string> = { '5m': '5 minutes', '1h': '1 hour', '24h': '24 hours' };

export function OverviewPage({ asked, range }: { asked: Asked<Overview>; range: Range }): JSX.Element {
  const ranges = (
    <nav class="choices" aria-label="Range">
      {Object.entries(RANGES).map(([each, label]) => (
        <a href={href('overview', { range: each })} aria-current={each === range}>
          {label}
        </a>
      ))}
    </nav>
  );
  return (
    <>
      <PageTitle
        title="Overview"
        note="Every process on the bus. The large figures cover the whole range."
        aside={ranges}
      />
      <Result of={asked}>
        {(overview) => (
          <>
            <Charts overview={overview} />
            <Instances of={overview.instances} />
          </>
        )}
      </Result>
    </>
  );
}

function Figure({ value, unit }: { value: string; unit: string }): JSX.Element {
  return (
    <p class="figure">
      <strong>{value}</strong> {unit}
    </p>
  );
}

function Charts({ overview }: { overview: Overview }): JSX.Element {
  const { total } = overview;
  return (
    <div class="columns">
      <Card
        title="Queries a second"
        note={`${count(total.queries, 'query', 'queries')} at all gateways`}
        aside={<Figure value={amount(total.queriesPerSecond)} unit="on average" />}
      >
        <Chart
          overview={overview}
          format={amount}
          lines={[{ label: 'Queries', read: (point) => point.queriesPerSecond }]}
        />
      </Card>
      <Card
        title="Hit rate"
        note="Answered by a gateway itself, with no iterator"
        aside={<Figure value={percent(total.hitRate)} unit="hot answers" />}
      >
        <Chart
          overview={overview}
          format={percent}
          ceiling={1}
          lines={[{ label: 'Hits', read: (point) => point.hitRate }]}
        />
      </Card>
      <Card
        title="Latency of misses"
        note="Time in the iterators. Hits are not timed"
        aside={<Figure value={milliseconds(total.medianMs)} unit="median" />}
      >
        <Chart
          overview={overview}
          format={milliseconds}
          logarithmic
          lines={[
            { label: 'Median', read: (point) => point.medianMs },
            { label: '95%', read: (point) => point.p95Ms },
            { label: '99%', read: (point) => point.p99Ms },
          ]}
        />
      </Card>
      <Failures overview={overview} />
    </div>
  );
}

function Failures({ overview }: { overview: Overview }): JSX.Element {
  const { failures, points } = overview;
  const total = failures.reduce((sum, each) => sum + each.count, 0);
  const lines = failures.slice(0, points[0]?.failuresPerSecond.length).map((each, index) => ({
    label: `${each.reason}, ${amount(each.count)} in all`,
    read: (point: Point) => point.failuresPerSecond[index] ?? null,
  }));
  return (
    <Card
      title="Top failure reasons"
      note="Failed resolutions, by Extended DNS Error"
      aside={<Figure value={amount(total)} unit="failed" />}
    >
      {total > 0 ? (
        <Chart overview={overview} format={perSecond} lines={lines} />
      ) : (
        <Empty title="No failures in this range" />
      )}
    </Card>
  );
}

function Instances({ of }: { of: readonly Instance[] }): JSX.Element {
  return (
    <Card title="Processes">
      <Table
        columns={['Health', 'Services', 'Where', 'Up', 'Queries/s', 'Cached', 'CPU', 'Memory', 'Version']}
      >
        {of.map((instance) => (
          <InstanceRow key={instance.id} {...instance} />
        ))}
      </Table>
    </Card>
  );
}

function InstanceRow(instance: Instance): JSX.Element {
  const { health, problems, services, host, admin, version } = instance;
  const isLive = health === 'healthy' || health === 'degraded';
  const measures = [
    duration(instance.uptimeSeconds),
    services.includes('gateway') && amount(instance.queriesPerSecond),
    services.includes('cache') && amount(instance.cacheEntries),
    percent(instance.cpu),
    mebibytes(instance.memoryBytes),
  ];
  return (
    <tr>
      <td class="tight">
        <StateBadge state={health} />
      </td>
      <td class="services">
        <div class="tags">
          {services.map((service) => (
            <span class="tag">{service}</span>
          ))}
        </div>
        {problems.map((problem) => (
          <p class="problem">{problem}</p>
        ))}
      </td>
      <td class="tight">
        {host}
        <p class="note data">{admin}</p>
      </td>
      {measures.map((measure) => (
        <td class="tight">{(isLive && measure) || '–'}</td>
      ))}
      <td class="tight">{version}</td>
    </tr>
  );
}
