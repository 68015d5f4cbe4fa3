import type { JSX } from 'preact';
import type { Check, Checkpoint, Evidence, LogLine } from '../../src/views.ts';
import { LIVE_MS, useCall } from '../api.ts';
import { count, zoneTitle } from '../format.ts';
import { type Params, href, numberIn } from '../location.ts';
import { Badge, StateBadge } from '../parts/badge.tsx';
import { NameField, Search } from '../parts/forms.tsx';
import { Card, Facts, Lines, PageTitle, Pager, Records, Table, When } from '../parts/layout.tsx';
import { Empty, Result } from '../parts/notices.tsx';

export function LogPage({ params }: { params: Params }): JSX.Element {
  const index = numberIn(params.entry);
  return index === undefined ? <Entries params={params} /> : <Entry index={index} />;
}

function Entries({ params }: { params: Params }): JSX.Element {
  const { zone } = params;
  const start = numberIn(params.start);
  const asked = useCall('log/entries', { zone, start }, LIVE_MS);
  return (
    <>
      <PageTitle
        title="Transparency log"
        note="Proof of what delegation-only zones have signed, and of changes to their promise."
      />
      <Search page="log" params={params} onRepeat={asked.reload}>
        <NameField name="zone" label="Zone" example="example.org" required={false} />
        <button class="primary">Filter</button>
      </Search>
      <Result of={asked} service="translog">
        {({ checkpoint, entries, older, newer }) => (
          <>
            <CheckpointCard {...checkpoint} />
            <Card title={zone ? `Entries about ${zone}` : 'Entries'}>
              {entries.length === 0 ? (
                <Empty title="No entries" />
              ) : (
                <Table columns={['Entry', 'Kind', 'What it shows', 'Seen']}>
                  {entries.map((line) => (
                    <EntryRow key={line.index} {...line} />
                  ))}
                </Table>
              )}
              <Pager
                links={{
                  Newer: newer !== undefined && href('log', { zone, start: newer }),
                  Older: older !== undefined && href('log', { zone, start: older }),
                }}
              />
            </Card>
          </>
        )}
      </Result>
    </>
  );
}

function KindBadge({ kind }: { kind: string }): JSX.Element {
  if (kind === 'violation' || kind === 'skip') return <Badge tone="bad">{kind}</Badge>;
  return <Badge tone={kind === 'flag set' ? 'info' : 'warn'}>{kind}</Badge>;
}

function EntryRow({ index, kind, summary, observedAt }: LogLine): JSX.Element {
  return (
    <tr>
      <td class="tight">
        <a href={href('log', { entry: index })}>Entry {index}</a>
      </td>
      <td class="tight">
        <KindBadge kind={kind} />
      </td>
      <td class="wide">{summary}</td>
      <td class="tight">
        <When at={observedAt} />
      </td>
    </tr>
  );
}

function Checked({ outcome, detail }: Check): JSX.Element {
  return (
    <>
      <StateBadge state={outcome} /> {detail}
    </>
  );
}

function CheckpointCard({ origin, size, root, note, signature }: Checkpoint): JSX.Element {
  return (
    <Card title="Checkpoint">
      <Facts
        of={{
          Origin: <Lines of={[origin]} />,
          Size: count(size, 'entry', 'entries'),
          'Root hash': <Lines of={[root]} />,
          Signature: <Checked {...signature} />,
        }}
      />
      <details>
        <summary>The signed note</summary>
        <pre>{note}</pre>
      </details>
    </Card>
  );
}

function Entry({ index }: { index: number }): JSX.Element {
  const asked = useCall('log/entry', { index });
  return (
    <>
      <a href={href('log')}>← All entries</a>
      <Result of={asked} service="translog">
        {(entry) => (
          <>
            <PageTitle
              title={`Entry ${entry.index}`}
              note={['Seen ', <When at={entry.observedAt} />]}
              aside={<KindBadge kind={entry.kind} />}
            />
            <Card title="What it shows">
              <p>{entry.summary}</p>
              <Facts
                of={{
                  Evidence: <Checked {...entry.validity} />,
                  Inclusion: <Checked {...entry.inclusion} />,
                  Checkpoint: <Checked {...entry.checkpoint.signature} />,
                }}
              />
            </Card>
            {entry.evidence && <EvidenceCard title="Evidence" {...entry.evidence} />}
            {entry.context && (
              <EvidenceCard
                title={entry.kind === 'skip' ? 'The zone that was skipped' : 'How things stood before'}
                {...entry.context}
              />
            )}
            <div class="columns">
              <Card title="Inclusion proof" note="RFC 6962, from the leaf upwards">
                <Facts
                  of={{
                    Leaf: <Lines of={[entry.leafHash]} />,
                    Path: <Lines of={entry.proof} otherwise="none: the leaf is the root" />,
                    Root: <Lines of={[entry.checkpoint.root]} />,
                  }}
                />
              </Card>
              <CheckpointCard {...entry.checkpoint} />
            </div>
          </>
        )}
      </Result>
    </>
  );
}

function EvidenceCard({ title, records, chain }: Evidence & { title: string }): JSX.Element {
  return (
    <Card title={title}>
      {records.length > 0 && <Records of={records} />}
      {chain.map((link) => (
        <details>
          <summary>
            The keys of <span class="data">{zoneTitle(link.zone)}</span>
          </summary>
          <Records of={link.records} />
        </details>
      ))}
    </Card>
  );
}
