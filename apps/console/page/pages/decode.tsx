import type { JSX } from 'preact';
import type { Packet } from '../../src/views.ts';
import { useCall } from '../api.ts';
import { count } from '../format.ts';
import { type Params, href } from '../location.ts';
import { Search, VERBATIM } from '../parts/forms.tsx';
import { Card, Facts, Lines, PageTitle, Records } from '../parts/layout.tsx';
import { Empty, Result } from '../parts/notices.tsx';

/** The query of RFC 8484 §4.1.1. */
const EXAMPLE = 'AAABAAABAAAAAAAAA3d3dwdleGFtcGxlA2NvbQAAAQAB';

const OCTETS_A_LINE = 16;

export function DecodePage({ params }: { params: Params }): JSX.Element {
  const { packet } = params;
  const asked = useCall('decode', packet ? { packet } : undefined);
  const submitOnEnter = (event: KeyboardEvent): void => {
    if (event.key !== 'Enter' || event.shiftKey) return;
    event.preventDefault();
    (event.target as HTMLTextAreaElement).form?.requestSubmit();
  };
  return (
    <>
      <PageTitle
        title="Decode"
        note="A DNS message in hex, base64 or JSON, a hex dump, the URL of a DoH request, or what dig printed."
      />
      <Search page="decode" params={params} onRepeat={asked.reload}>
        <textarea
          class="data grow"
          name="packet"
          aria-label="Packet"
          rows={4}
          required
          onKeyDown={submitOnEnter}
          {...VERBATIM}
        />
        <button class="primary">Decode</button>
      </Search>
      {!packet && (
        <Empty title="Paste a packet">
          Or try <a href={href('decode', { packet: EXAMPLE })}>the example of RFC 8484</a>.
        </Empty>
      )}
      <Result of={asked} service="codec">
        {(decoded) => <Message {...decoded} />}
      </Result>
    </>
  );
}

function Message({ form, hex, id, opcode, rcode, flags, sections, edns, text, json }: Packet): JSX.Element {
  return (
    <>
      <div class="columns">
        <Card title="Header" note={`${count(hex.length / 2, 'octet')}, read as ${form}`}>
          <Facts
            of={{
              ID: id,
              Opcode: opcode,
              Status: rcode,
              Flags: flags.join(' ') || 'none',
              EDNS: <Lines of={edns} />,
            }}
          />
        </Card>
        <Card title="Octets">
          <pre class="dump" tabIndex={0}>
            {hexDump(hex)}
          </pre>
        </Card>
      </div>
      {sections.map(
        ({ title, records }) =>
          records.length > 0 && (
            <Card title={title}>
              {title === 'Question' ? (
                <Lines of={records.map(({ name, data, type }) => `${name} ${data} ${type}`)} />
              ) : (
                <Records of={records} />
              )}
            </Card>
          ),
      )}
      <Card title="Other forms">
        {Object.entries({ 'As dig prints it': text, 'JSON (RFC 8427)': json }).map(([label, content]) => (
          <details>
            <summary>{label}</summary>
            <pre>{content}</pre>
          </details>
        ))}
      </Card>
    </>
  );
}

function hexDump(hex: string): string {
  const octets = hex.toLowerCase().match(/../g) ?? [];
  const lines = [];
  for (let offset = 0; offset < octets.length; offset += OCTETS_A_LINE) {
    const line = octets.slice(offset, offset + OCTETS_A_LINE);
    const text = String.fromCharCode(...line.map((octet) => parseInt(octet, 16))).replace(/[^!-~]/g, '.');
    lines.push(
      `${offset.toString(16).padStart(4, '0')}  ${line.join(' ').padEnd(3 * OCTETS_A_LINE)} ${text}`,
    );
  }
  return lines.join('\n');
}
