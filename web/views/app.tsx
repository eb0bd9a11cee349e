import type { JSX } from 'preact';
import { CpuCharts, MemoryPanels } from '../charts/panels';
import { FlamePanel } from '../flame/flame-panel';
import type { Connection, Source } from '../source/source';
import { useAnswer, useFeed } from '../state/feed';
import { PageContext, PERIODS, pageOf, usePage } from '../state/page';
import { useViewState, type ViewState } from '../state/view-state';
import { NoData, NoTarget } from './empty';
import { Functions } from './functions';
import { HotSpots } from './hot-spots';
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
      {overview.live && overview.targets.length === 0 ? <NoTarget /> : <Workspace />}
    </PageContext.Provider>
  );
}

function Workspace(): JSX.Element {
  const { overview, metric } = usePage();
  const recorded = overview.metrics.includes(metric);
  return (
    <>
      <div class="workspace">
        <aside>
          <Targets />
          {recorded && <ZoneTable key={metric} />}
        </aside>
        {recorded ? (
          <main key={metric}>
            <HotSpots />
            {metric === 'cpu' ? <CpuCharts /> : <MemoryPanels />}
            <FlamePanel />
            <Functions />
          </main>
        ) : (
          <NoData />
        )}
      </div>
      <StatusBar />
    </>
  );
}
