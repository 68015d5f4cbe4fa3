import type { ComponentChildren, JSX } from 'preact';
import { useId } from 'preact/hooks';
import type { RecordLine, Server } from '../../src/views.ts';
import { duration } from '../format.ts';

interface Titled {
  readonly title: string;
  readonly note?: ComponentChildren;
  /** Stands opposite the title. */
  readonly aside?: ComponentChildren;
}

export function PageTitle({ title, note, aside }: Titled): JSX.Element {
  return (
    <div class="heading">
      <div>
        <h1>{title}</h1>
        <p class="note">{note}</p>
      </div>
      {aside}
    </div>
  );
}

export function Card({
  title,
  note,
  aside,
  children,
}: Titled & { children: ComponentChildren }): JSX.Element {
  const id = useId();
  return (
    <section class="card" aria-labelledby={id}>
      <div class="heading">
        <div>
          <h2 id={id}>{title}</h2>
          {note && <p class="note">{note}</p>}
        </div>
        {aside}
      </div>
      {children}
    </section>
  );
}

/** Scrolls sideways in a narrow window. */
export function Table({
  columns,
  children,
}: {
  columns: readonly ComponentChildren[];
  children: ComponentChildren;
}): JSX.Element {
  return (
    <div class="scroller">
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th scope="col">{column}</th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}

export function Facts({ of }: { of: Readonly<Record<string, ComponentChildren>> }): JSX.Element {
  const known = Object.entries(of).filter(([, value]) => value !== undefined);
  return <dl class="facts">{known.flatMap(([term, value]) => [<dt>{term}</dt>, <dd>{value}</dd>])}</dl>;
}

export function Lines({
  of,
  otherwise = 'none',
}: {
  of: readonly string[];
  otherwise?: string;
}): JSX.Element {
  if (of.length === 0) return <span class="note">{otherwise}</span>;
  return (
    <ul class="data">
      {of.map((line) => (
        <li>{line}</li>
      ))}
    </ul>
  );
}

export function Servers({ of }: { of: readonly Server[] }): JSX.Element {
  return (
    <Lines
      of={of.map(({ name, addresses }) =>
        addresses.length > 0 ? `${name} (${addresses.join(', ')})` : name,
      )}
    />
  );
}

export function Records({ of }: { of: readonly RecordLine[] }): JSX.Element {
  const hasTtls = of.some(({ ttl }) => ttl !== undefined);
  return (
    <Table columns={['Name', ...(hasTtls ? ['TTL'] : []), 'Type', 'Data']}>
      {of.map(({ name, ttl, type, data }) => (
        <tr>
          <td class="data owner">{name}</td>
          {hasTtls && <td class="data tight">{ttl}</td>}
          <td class="data tight">{type}</td>
          <td class="data wide">{data}</td>
        </tr>
      ))}
    </Table>
  );
}

/** An instant of 0 has not come. */
export function When({ at }: { at: number }): JSX.Element {
  const date = new Date(at);
  if (at === 0 || Number.isNaN(date.getTime())) return <span class="note">never</span>;
  const seconds = (Date.now() - at) / 1000;
  return (
    <time dateTime={date.toISOString()} title={date.toISOString()}>
      {seconds < 0 ? `in ${duration(-seconds)}` : `${duration(seconds)} ago`}
    </time>
  );
}

/** Links to other pages of a list; those without a target are left out. */
export function Pager({ links }: { links: Readonly<Record<string, string | false>> }): JSX.Element {
  return (
    <div class="row pager">
      {Object.entries(links).map(
        ([label, target]) =>
          target && (
            <a class="button" href={target}>
              {label}
            </a>
          ),
      )}
    </div>
  );
}
