import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Connection, Source } from '../source/source';
import { useAnswer, useFeed } from '../state/feed';
import { PageContext, PERIODS, pageOf, usePage } from '../state/page';
import { useViewState, type ViewState } from '../state/view-state';
import { NoData, NoTarget } from './empty';
import { History } from './history';
import { Panels } from './panels';
import { StatusBar } from './status-bar';
import { Targets } from './targets';
import { TopBar } from './top-bar';
import { ZoneTable } from './zone-table';

const TROUBLE: Partial<Record<Connection, string>> = {
  lost: 'The daemon does not answer. Recordings carry on, and this page reconnects as soon as "profctl serve" runs again.',
  refused: 'The daemon refuses this page’s token. Open the whole address that "profctl serve" printed.',
};

export function App({ source, opening }: { source: Source; opening: Partial<ViewState> }): JSX.Element {
  const { feed, connection, problems } = useFeed(source);
  const [view, update] = useViewState(opening);
  const overview = useAnswer(feed, 'overview', {}, PERIODS.overview)?.reply;
  const trouble = TROUBLE[connection];
  const messages = trouble ? [trouble] : [...Object.values(problems), ...(overview?.warnings ?? [])];
  const banners = [...new Set(messages)].filter(Boolean).map((message) => (
    <p class="banner" role="alert" key={message}>
      {message}
    </p>
  ));

  // History stands still, so an address that names no time is given the latest.
  const latest = view.history && view.paused === undefined ? overview?.store?.range?.to : undefined;
  useEffect(() => {
    if (latest !== undefined) update({ paused: Math.ceil(latest) }, 'replace');
  }, [latest]);

  if (!overview) {
    return (
      <>
        <header class="top-bar">
          <h1>profctl</h1>
        </header>
        {banners}
      </>
    );
  }
  return (
    <PageContext.Provider value={pageOf(feed, overview, view, update)}>
      <TopBar connection={connection} />
      <div>{banners}</div>
      <Workspace />
    </PageContext.Provider>
  );
}

function Workspace(): JSX.Element {
  const { overview, view, metric } = usePage();
  if (view.history) return <History />;
  if (overview.live && overview.targets.length === 0) return <NoTarget />;
  const recorded = overview.metrics.includes(metric);
  return (
    <>
      <div class="workspace">
        <aside>
          <Targets />
          {recorded && <ZoneTable key={metric} />}
        </aside>
        {recorded ? <Panels key={metric} /> : <NoData />}
      </div>
      <StatusBar shown={overview} />
    </>
  );
}
