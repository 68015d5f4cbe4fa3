import type { JSX } from 'preact';
import type { CacheEntry, Holdings } from '../../src/views.ts';
import { call, useCall } from '../api.ts';
import { count, duration, zoneTitle } from '../format.ts';
import { type Params, href } from '../location.ts';
import { Badge, StateBadge } from '../parts/badge.tsx';
import { Confirmed, NameField, Search, useActions } from '../parts/forms.tsx';
import { Card, Facts, Lines, PageTitle, Servers, Table } from '../parts/layout.tsx';
import { Empty, Result } from '../parts/notices.tsx';

export function CachePage({ params }: { params: Params }): JSX.Element {
  const { name } = params;
  // Not live, since a shard walks all that it holds to answer.
  const asked = useCall('cache/inspect', name ? { name } : undefined);
  return (
    <>
      <PageTitle title="Cache" note="What is held for a name. Looking sends no query." />
      <Search page="cache" params={params} onRepeat={asked.reload}>
        <NameField name="name" label="Name" example="www.example.org" />
        <button class="primary">Look up</button>
      </Search>
      {!name && (
        <Empty title="Type a name">
          You can then flush it, or all that is below it, from every process at once.
        </Empty>
      )}
      <Result of={asked} service="iterator">
        {(holdings) => (
          <>
            <Entries key={holdings.name} {...holdings} onFlushed={asked.reload} />
            <Surroundings {...holdings} />
          </>
        )}
      </Result>
    </>
  );
}

function Entries({ name, shard, entries, onFlushed }: Holdings & { onFlushed: () => void }): JSX.Element {
  const { run, status } = useActions(onFlushed);
  const flush = (subtree: boolean): void =>
    run(async () => {
      const { removed, shards } = await call('cache/flush', { name, subtree });
      return `Flushed ${name}${subtree ? ' and all below it' : ''}: ${count(removed, 'item')} from ${count(shards, 'shard')}.`;
    });
  const actions = (
    <div class="row">
      <a href={href('explain', { name })}>Explain</a>
      <button onClick={() => flush(false)}>Flush name</button>
      <Confirmed label="Flush subtree" onConfirm={() => flush(true)}>
        <h2>Flush {name === '.' ? 'the whole cache' : `${name} and all below it`}?</h2>
        <p>
          Every shard, iterator and gateway will forget it. Answers will be slower until it is learned again.
        </p>
      </Confirmed>
    </div>
  );
  return (
    <Card title={zoneTitle(name)} note={shard && `On the shard ${shard}`} aside={actions}>
      {status}
      {entries.length === 0 ? (
        <Empty title="Nothing is cached for this name" />
      ) : (
        <Table columns={['Type', 'Data', 'Expires', 'DNSSEC', 'Source']}>
          {entries.map((entry) => (
            <EntryRow {...entry} />
          ))}
        </Table>
      )}
    </Card>
  );
}

function EntryRow({ type, kind, data, security, rank, source, ttl, staleSeconds }: CacheEntry): JSX.Element {
  return (
    <tr>
      <td class="data tight">{type}</td>
      <td class="wide">
        <Lines
          of={data}
          otherwise={kind === 'nxdomain' ? 'The name does not exist' : 'No records of this type'}
        />
      </td>
      <td class="tight">
        {ttl > 0 ? `in ${duration(ttl)}` : <Badge tone="warn">expired</Badge>}
        {ttl === 0 && staleSeconds > 0 && (
          <p class="note">may be served stale for {duration(staleSeconds)}</p>
        )}
      </td>
      <td class="tight">
        <StateBadge state={security} />
      </td>
      <td class="tight">
        {source}
        <p class="note">{rank}</p>
      </td>
    </tr>
  );
}

function Surroundings({ delegation, trust }: Holdings): JSX.Element {
  const zoneLink = (name: string): JSX.Element => (
    <a class="data" href={href('cache', { name })}>
      {zoneTitle(name)}
    </a>
  );
  return (
    <div class="columns">
      <Card title="Closest delegation">
        {delegation ? (
          <Facts
            of={{
              Zone: zoneLink(delegation.zone),
              Servers: <Servers of={delegation.servers} />,
              Expires: `in ${duration(delegation.ttl)}`,
            }}
          />
        ) : (
          <p class="note">None is cached, so resolving would start at the root.</p>
        )}
      </Card>
      <Card title="Closest validated keys">
        {trust ? (
          <Facts
            of={{
              Zone: zoneLink(trust.zone),
              Keys: <Lines of={trust.keys} otherwise="none: the zone is provably unsigned" />,
              Expires: `in ${duration(trust.ttl)}`,
            }}
          />
        ) : (
          <p class="note">None are cached, so validating would start at a trust anchor.</p>
        )}
      </Card>
    </div>
  );
}
