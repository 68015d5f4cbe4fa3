import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { Overview } from '../../src/views.ts';
import type { Asked } from '../api.ts';
import { count } from '../format.ts';
import { href } from '../location.ts';
import { Badge } from './badge.tsx';

export const PAGES = [
  ['overview', 'Overview'],
  ['explain', 'Explain'],
  ['cache', 'Cache'],
  ['scanner', 'Scanner'],
  ['log', 'Log'],
  ['decode', 'Decode'],
] as const;

const THEMES = ['auto', 'light', 'dark'];
const THEME_ITEM = 'zonecut-theme';

export function Header({
  page,
  overview,
  onSignOut,
}: {
  page: string;
  overview: Asked<Overview>;
  onSignOut?: () => void;
}): JSX.Element {
  return (
    <header class="top">
      <a class="brand" href={href('overview')}>
        <img src="console/icon.svg" alt="" width="26" height="26" />
        Zonecut
      </a>
      <nav aria-label="Pages">
        {PAGES.map(([name, title], index) => (
          <a href={href(name)} aria-current={name === page && 'page'} aria-keyshortcuts={String(index + 1)}>
            {title}
          </a>
        ))}
      </nav>
      <div class="tools">
        <span aria-live="polite">
          <Pulse {...overview} />
        </span>
        <ThemeButton />
        {onSignOut && (
          <button class="quiet" onClick={onSignOut}>
            Sign out
          </button>
        )}
      </div>
    </header>
  );
}

function Pulse({ data, error }: Asked<Overview>): JSX.Element | null {
  if (error)
    return (
      <Badge tone="bad">{error.status === 401 || error.status === 403 ? 'Locked' : 'Disconnected'}</Badge>
    );
  if (!data) return null;
  const unwell = data.instances.filter(({ health }) => health === 'degraded' || health === 'silent').length;
  return unwell > 0 ? (
    <Badge tone="warn">{count(unwell, 'process', 'processes')} unwell</Badge>
  ) : (
    <Badge tone="good">Live</Badge>
  );
}

function ThemeButton(): JSX.Element {
  const [theme, setTheme] = useState(localStorage.getItem(THEME_ITEM) ?? 'auto');
  useLayoutEffect(() => {
    document.documentElement.dataset.theme = theme;
    localStorage.setItem(THEME_ITEM, theme);
  }, [theme]);
  return (
    <button class="quiet" onClick={() => setTheme(THEMES[THEMES.indexOf(theme) + 1] ?? 'auto')}>
      Theme: {theme}
    </button>
  );
}
