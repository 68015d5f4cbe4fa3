import type { JSX } from 'preact';
import type { Children } from '../../src/views.ts';
import { LIVE_MS, call, useCall } from '../api.ts';
import { count } from '../format.ts';
import { type Params, href } from '../location.ts';
import { Badge, StateBadge, TONES } from '../parts/badge.tsx';
import { Confirmed, NameField, Search, useActions } from '../parts/forms.tsx';
import { Card, PageTitle, Pager, Table, When } from '../parts/layout.tsx';
import { Empty, Result } from '../parts/notices.tsx';
import { ChildPage } from './child.tsx';

/** Those that need attention come first. */
const FILTERS = ['pending', 'inconsistent', 'rejected', 'update', 'delete', 'unchanged'] as const;

export function ScannerPage({ params }: { params: Params }): JSX.Element {
  return params.domain ? (
    <ChildPage key={params.domain} domain={params.domain} params={params} />
  ) : (
    <ChildrenPage params={params} />
  );
}

function ChildrenPage({ params }: { params: Params }): JSX.Element {
  const verdict = FILTERS.find((each) => each === params.verdict);
  const asked = useCall('scanner/children', { verdict, after: params.after }, LIVE_MS);
  const { run, status } = useActions(asked.reload);
  const resume = (): void => run(() => call('scanner/resume', {}).then(() => 'Applying goes on.'));
  return (
    <>
      <PageTitle title="Scanner" note="What each child asks of its parent through CDS, CDNSKEY and CSYNC." />
      {status}
      <Result of={asked} service="scanner">
        {(list) => (
          <>
            {list.sourceProblem && (
              <p class="notice bad">
                <strong>Nothing is applied, since the parent zone cannot be read.</strong>{' '}
                {list.sourceProblem}
              </p>
            )}
            {list.paused && (
              <div class="notice warn row">
                <p class="grow">
                  <strong>Applying is paused.</strong> {list.paused}
                </p>
                <Confirmed label="Resume" onConfirm={resume}>
                  <h2>Apply {count(list.waiting, 'change')}?</h2>
                  <p>{list.paused}</p>
                </Confirmed>
              </div>
            )}
            <nav class="tiles" aria-label="Verdicts">
              <a class="plain" href={href('scanner')} aria-current={verdict === undefined}>
                <strong>{list.total.toLocaleString('en')}</strong> all
              </a>
              {FILTERS.map((each) => (
                <a
                  class={list.counts[each] ? TONES[each] : 'plain'}
                  href={href('scanner', { verdict: each })}
                  aria-current={each === verdict}
                >
                  <strong>{(list.counts[each] ?? 0).toLocaleString('en')}</strong> {each}
                </a>
              ))}
            </nav>
            <ChildList list={list} params={params} />
          </>
        )}
      </Result>
    </>
  );
}

function ChildList({
  list: { parent, target, children, more },
  params,
}: {
  list: Children;
  params: Params;
}): JSX.Element {
  const { verdict, after } = params;
  const search = (
    <Search page="scanner" params={params}>
      <NameField name="domain" label="Child" example={`child.${parent.replace(/^\.$/, '')}`} />
      <button>Open</button>
    </Search>
  );
  return (
    <Card
      title={`Children of ${parent}`}
      note={target ? `Changes go to ${target}` : 'Changes are reported, and not applied'}
      aside={search}
    >
      {children.length === 0 ? (
        <Empty title={verdict ? 'No child has this verdict' : 'There are no children'} />
      ) : (
        <Table columns={['Child', 'Verdict', 'Reason', 'Scanned']}>
          {children.map((child) => (
            <tr key={child.domain}>
              <td class="data owner">
                <a href={href('scanner', { domain: child.domain })}>{child.domain}</a>
              </td>
              <td class="tight">
                <StateBadge state={child.verdict} /> {child.locked && <Badge tone="plain">locked</Badge>}
              </td>
              <td class="wide">{child.reason}</td>
              <td class="tight">
                <When at={child.scannedAt} />
              </td>
            </tr>
          ))}
        </Table>
      )}
      <Pager
        links={{
          First: after !== undefined && href('scanner', { verdict }),
          Next: more && href('scanner', { verdict, after: children.at(-1)?.domain }),
        }}
      />
    </Card>
  );
}
