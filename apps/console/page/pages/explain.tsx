import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Explanation, Step } from '../../src/views.ts';
import { useCall } from '../api.ts';
import { count, milliseconds } from '../format.ts';
import { type Params, href } from '../location.ts';
import { Badge, StateBadge } from '../parts/badge.tsx';
import { NameField, Search, VERBATIM } from '../parts/forms.tsx';
import { Card, PageTitle, Records } from '../parts/layout.tsx';
import { Empty, Result } from '../parts/notices.tsx';
import { Chain } from './chain.tsx';

const USUAL_TYPES = [
  'A',
  'AAAA',
  'HTTPS',
  'MX',
  'TXT',
  'NS',
  'SOA',
  'CNAME',
  'PTR',
  'SRV',
  'CAA',
  'DS',
  'DNSKEY',
];

export function ExplainPage({ params }: { params: Params }): JSX.Element {
  const { name, type, fresh, cd } = params;
  const request = name
    ? { name, type, fresh: fresh !== undefined, checkingDisabled: cd !== undefined }
    : undefined;
  const asked = useCall('explain', request);
  return (
    <>
      <PageTitle
        title="Explain"
        note="How a name resolves from the root down, and where that breaks. A gateway's blocklists and local records are not applied."
      />
      <Search page="explain" params={params} onRepeat={asked.reload}>
        <NameField name="name" label="Name" example="www.example.org, or an IP address" />
        <input class="data short" name="type" aria-label="Type" placeholder="A" list="types" {...VERBATIM} />
        <datalist id="types">
          {USUAL_TYPES.map((each) => (
            <option value={each} />
          ))}
        </datalist>
        <label>
          <input type="checkbox" name="fresh" /> Ignore the cache
        </label>
        <label>
          <input type="checkbox" name="cd" /> Do not validate
        </label>
        <button class="primary">Explain</button>
      </Search>
      {!name && (
        <Empty title="Type a name">
          You will see each zone on the way to it, its servers, and what vouches for its keys.
        </Empty>
      )}
      <Result of={asked} service="iterator">
        {(explanation) => (
          <>
            <Outcome {...explanation} />
            <div class="columns uneven">
              <Chain links={explanation.chain} />
              <Steps steps={explanation.steps} />
            </div>
          </>
        )}
      </Result>
    </>
  );
}

function Outcome({ name, type, rcode, security, errors, answer, authority }: Explanation): JSX.Element {
  const isAnswered = rcode === 'NOERROR' || rcode === 'NXDOMAIN';
  const verdict = (
    <div class="row">
      <Badge tone={isAnswered ? 'plain' : 'bad'}>{rcode}</Badge>
      {(isAnswered || security === 'bogus') && <StateBadge state={security} />}
      <a href={href('cache', { name })}>In the cache</a>
    </div>
  );
  const records = [...answer, ...authority];
  return (
    <Card title={`${name} ${type}`} aside={verdict}>
      {errors.map(({ title, text }) => (
        <p class={isAnswered ? 'notice warn' : 'notice bad'}>
          <strong>{title}</strong> {text}
        </p>
      ))}
      {rcode === 'NXDOMAIN' && <p>The name does not exist.</p>}
      {rcode === 'NOERROR' && (answer.length === 0 || authority.length > 0) && (
        <p>The name has no records of this type.</p>
      )}
      {records.length > 0 && <Records of={records} />}
    </Card>
  );
}

function Steps({ steps }: { steps: readonly Step[] }): JSX.Element {
  const [showsAll, setShowsAll] = useState(false);
  const outline = steps.filter(({ depth, failed }) => depth <= 1 || failed);
  const toggle = outline.length < steps.length && (
    <button aria-expanded={showsAll} onClick={() => setShowsAll(!showsAll)}>
      {showsAll ? 'Show fewer' : `Show all ${steps.length}`}
    </button>
  );
  const start = Math.min(...steps.map(({ startedAt }) => startedAt));
  const span = Math.max(0, ...steps.map(({ startedAt, durationMs }) => startedAt + durationMs - start));
  const share = (ms: number): string => `${(100 * ms) / (span || 1)}%`;
  const exchanges = steps.filter(({ kind }) => kind === 'exchange').length;
  return (
    <Card
      title="Steps"
      note={`${count(exchanges, 'query', 'queries')} to servers, ${milliseconds(span)} in all`}
      aside={toggle}
    >
      <ol class="steps">
        {(showsAll ? steps : outline).map(
          ({ depth, kind, subject, outcome, failed, startedAt, durationMs }) => (
            <li class={failed ? 'bad' : 'info'}>
              <div class="step" style={{ '--depth': depth }}>
                <span class="kind">{failed ? `${kind} failed` : kind}</span> {subject}
                <p class={failed ? 'problem' : 'note'}>{outcome}</p>
              </div>
              <div class="timing">
                {milliseconds(durationMs)}
                <div class="track">
                  <div style={{ marginLeft: share(startedAt - start), width: share(durationMs) }} />
                </div>
              </div>
            </li>
          ),
        )}
      </ol>
    </Card>
  );
}
