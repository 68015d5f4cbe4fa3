import type { JSX } from 'preact';
import type { Child, Comparison, Decision, Difference } from '../../src/views.ts';
import { LIVE_MS, call, useCall } from '../api.ts';
import { type Params, href, numberIn } from '../location.ts';
import { Badge, StateBadge } from '../parts/badge.tsx';
import { type Actions, Confirmed, useActions } from '../parts/forms.tsx';
import { Card, Lines, PageTitle, Pager, Table, When } from '../parts/layout.tsx';
import { Empty, Result } from '../parts/notices.tsx';

const SUBJECTS = { CDS: 'DS records, by CDS and CDNSKEY', CSYNC: 'NS and glue, by CSYNC' };

export function ChildPage({ domain, params }: { domain: string; params: Params }): JSX.Element {
  const asked = useCall('scanner/child', { domain }, LIVE_MS);
  const { run, status } = useActions(asked.reload);
  return (
    <>
      <a href={href('scanner')}>← All children</a>
      <Result of={asked} service="scanner">
        {(child) => (
          <>
            <Title child={child} run={run} />
            {status}
            <div class="columns">
              {child.decisions.map((decision) => (
                <DecisionCard domain={child.domain} decision={decision} run={run} />
              ))}
            </div>
            <SideBySide {...child} />
            <Card title="What the parent publishes">
              <Lines of={child.published} />
            </Card>
            <History domain={child.domain} before={numberIn(params.before)} />
          </>
        )}
      </Result>
    </>
  );
}

function Title({
  child: { domain, locked, scannedAt, nextScanAt },
  run,
}: {
  child: Child;
  run: Actions['run'];
}): JSX.Element {
  const rescan = (): void =>
    run(() => call('scanner/rescan', { domain }).then(() => 'A scan of every server has started.'));
  const toggleLock = (): void =>
    run(async () => {
      await call('scanner/lock', { domain, locked: !locked });
      return locked
        ? 'Unlocked: changes may be applied again.'
        : 'Locked: it is still scanned, but never changed.';
    });
  const note = (
    <>
      Scanned <When at={scannedAt} />
      {nextScanAt > Date.now() && [', next ', <When at={nextScanAt} />]}
    </>
  );
  const actions = (
    <div class="row">
      {locked && <Badge tone="plain">locked</Badge>}
      <a href={href('explain', { name: domain, type: 'SOA' })}>Explain</a>
      <button onClick={rescan}>Rescan</button>
      <button onClick={toggleLock}>{locked ? 'Unlock' : 'Lock'}</button>
    </div>
  );
  return <PageTitle title={domain} note={note} aside={actions} />;
}

function DecisionCard({
  domain,
  decision,
  run,
}: {
  domain: string;
  decision: Decision;
  run: Actions['run'];
}): JSX.Element {
  const { signal, verdict, reason, difference, awaiting } = decision;
  const approve = (proposal: string): void =>
    run(() =>
      call('scanner/approve', { domain, proposal }).then(
        () => 'Approved. It is applied if the next scan finds the same.',
      ),
    );
  return (
    <Card title={SUBJECTS[signal]} aside={<StateBadge state={verdict} />}>
      <p>{reason}</p>
      <Changes {...difference} />
      {awaiting !== undefined && (
        <div class="row">
          <Confirmed label="Approve" primary onConfirm={() => approve(awaiting)}>
            <h2>Approve this change to {domain}?</h2>
            <Changes {...difference} />
          </Confirmed>
        </div>
      )}
    </Card>
  );
}

function Changes({ removed, added }: Difference): JSX.Element {
  return (
    <div class="changes data">
      {removed.map((record) => (
        <del class="bad">− {record}</del>
      ))}
      {added.map((record) => (
        <ins class="good">+ {record}</ins>
      ))}
    </div>
  );
}

function SideBySide({ domain, servers, comparison }: Child): JSX.Element {
  const headings = servers.map(({ name, address, problem }) => (
    <>
      <span class="data server">{name}</span>
      <p class="data">{address}</p>
      {problem && <p class="problem">{problem}</p>}
    </>
  ));
  return (
    <Card
      title="What each server said"
      note="A scan may stop once one server confirms that nothing changes. Rescan asks them all. A dash means not asked, or no answer."
    >
      {servers.length === 0 ? (
        <Empty title="No server has been asked yet" />
      ) : (
        <Table columns={['Record', ...headings]}>
          {comparison.map(({ name, type, answers, differs }) => (
            <tr class={differs ? 'differs warn' : undefined}>
              <th scope="row" class="tight">
                <span class="data">{name === domain ? type : `${name} ${type}`}</span>{' '}
                {differs && <Badge tone="warn">differs</Badge>}
              </th>
              {answers.map((rdatas) => (
                <td class="answer">
                  <Answer rdatas={rdatas} all={answers} />
                </td>
              ))}
            </tr>
          ))}
        </Table>
      )}
    </Card>
  );
}

/** Marks each record that another server left out. */
function Answer({
  rdatas,
  all,
}: {
  rdatas: readonly string[] | null;
  all: Comparison['answers'];
}): JSX.Element {
  if (!rdatas?.length) return <span class="note">{rdatas ? 'no records' : '–'}</span>;
  return (
    <ul class="data">
      {rdatas.map((rdata) => (
        <li>{all.some((other) => other && !other.includes(rdata)) ? <mark>{rdata}</mark> : rdata}</li>
      ))}
    </ul>
  );
}

function History({ domain, before }: { domain: string; before?: number }): JSX.Element {
  const asked = useCall('scanner/history', { domain, before }, LIVE_MS);
  return (
    <Card title="History">
      <Result of={asked}>
        {({ entries, more }) => (
          <>
            <Table columns={['When', 'What', 'Detail']}>
              {entries.map(({ sequence, at, action, detail, difference }) => (
                <tr key={sequence}>
                  <td class="tight">
                    <When at={at} />
                  </td>
                  <td class="tight">{action}</td>
                  <td class="wide">
                    {detail}
                    {difference && <Changes {...difference} />}
                  </td>
                </tr>
              ))}
            </Table>
            <Pager
              links={{
                Latest: before !== undefined && href('scanner', { domain }),
                Older: more && href('scanner', { domain, before: entries.at(-1)?.sequence }),
              }}
            />
          </>
        )}
      </Result>
    </Card>
  );
}
