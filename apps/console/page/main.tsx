import { type JSX, render } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Range } from '../src/views.ts';
import { LIVE_MS, useCall, useToken } from './api.ts';
import { href, useLocation } from './location.ts';
import { CachePage } from './pages/cache.tsx';
import { DecodePage } from './pages/decode.tsx';
import { ExplainPage } from './pages/explain.tsx';
import { LogPage } from './pages/log.tsx';
import { OverviewPage, RANGES } from './pages/overview.tsx';
import { ScannerPage } from './pages/scanner.tsx';
import { Header, PAGES } from './parts/header.tsx';
import { Trouble } from './parts/notices.tsx';
import { SignIn } from './parts/sign-in.tsx';

function Console(): JSX.Element {
  const { page: wanted, params } = useLocation();
  const [page, title] = PAGES.find(([name]) => name === wanted) ?? PAGES[0];
  const range = (Object.keys(RANGES) as Range[]).find((each) => each === params.range) ?? '5m';
  // The header shows the health of the processes on every page, and this call also tells whether we are let in.
  const overview = useCall('overview', { range }, LIVE_MS);
  const [token, setToken] = useToken();
  const changeToken = (next: string | null): void => {
    setToken(next);
    overview.reload();
  };

  useEffect(() => {
    document.title = `${title} · Zonecut`;
  }, [title]);

  function content(): JSX.Element | undefined {
    const { data, error, busy } = overview;
    if (error?.status === 401) return <SignIn isRefused={token !== null && !busy} onToken={changeToken} />;
    if (error?.status === 403) return <Trouble error={error} />;
    if (!data && !error) return undefined;
    switch (page) {
      case 'overview':
        return <OverviewPage asked={overview} range={range} />;
      case 'explain':
        return <ExplainPage params={params} />;
      case 'cache':
        return <CachePage params={params} />;
      case 'scanner':
        return <ScannerPage params={params} />;
      case 'log':
        return <LogPage params={params} />;
      case 'decode':
        return <DecodePage params={params} />;
    }
  }

  return (
    <>
      <Header
        page={page}
        overview={overview}
        onSignOut={token === null ? undefined : () => changeToken(null)}
      />
      <main>{content()}</main>
      <footer>
        <kbd>1</kbd>–<kbd>{PAGES.length}</kbd> change the page, <kbd>/</kbd> goes to its field, <kbd>Esc</kbd>{' '}
        leaves it
      </footer>
    </>
  );
}

function onShortcut(event: KeyboardEvent): void {
  if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector('dialog[open]')) return;
  if (event.target instanceof HTMLElement && event.target.matches('input:not([type=checkbox]), textarea')) {
    if (event.key === 'Escape') event.target.blur();
    return;
  }
  const page = PAGES[Number(event.key) - 1];
  if (page) location.hash = href(page[0]);
  else if (event.key === '/') {
    event.preventDefault();
    const field = document.querySelector<HTMLInputElement>('main :is(input, textarea)');
    field?.focus();
    field?.select();
  }
}

addEventListener('keydown', onShortcut);
render(<Console />, document.body);
