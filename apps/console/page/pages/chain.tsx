import type { JSX } from 'preact';
import type { Link } from '../../src/views.ts';
import { zoneTitle } from '../format.ts';
import { Badge, StateBadge, TONES } from '../parts/badge.tsx';
import { Card, Facts, Lines, Servers } from '../parts/layout.tsx';
import { Empty } from '../parts/notices.tsx';

const MARKS = { good: '✓', bad: '✕', warn: '!', info: '', plain: '' };

export function Chain({ links }: { links: readonly Link[] }): JSX.Element {
  return (
    <Card title="Delegation and chain of trust">
      {links.length === 0 && <Empty title="No delegation was followed" />}
      <ol class="chain">
        {links.map((link) => (
          <Zone {...link} />
        ))}
      </ol>
    </Card>
  );
}

/** What vouches for a zone is drawn on the line that leads to it, since it comes from above. */
function Zone({ zone, servers, vouchers, keys, security, failed, remark, meaning }: Link): JSX.Element {
  const tone = failed ? 'bad' : TONES[security];
  const voucher = zone === '.' ? 'Trust anchor' : 'DS';
  return (
    <li class={failed ? 'bad failed' : tone}>
      <p class={security === 'secure' ? 'edge' : 'edge broken'}>
        {vouchers.length > 0 && `${voucher}: ${vouchers.join('; ')}`}
        {vouchers.length === 0 && security === 'insecure' && `${voucher}: none`}
      </p>
      <div class="zone">
        <div class="row">
          <span class="mark" aria-hidden="true">
            {MARKS[tone]}
          </span>
          <h3 class="data grow">{zoneTitle(zone)}</h3>
          {failed ? <Badge tone="bad">fails here</Badge> : <StateBadge state={security} />}
        </div>
        {meaning && <p>{meaning}</p>}
        <p class={failed ? 'problem' : undefined}>{remark}</p>
        <Facts
          of={{
            Servers: servers.length > 0 ? <Servers of={servers} /> : undefined,
            Keys: keys.length > 0 ? <Lines of={keys} /> : undefined,
          }}
        />
      </div>
    </li>
  );
}
