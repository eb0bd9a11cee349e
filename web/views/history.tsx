import type { JSX } from 'preact';
import type { Overview } from '../../src/model/wire';
import { useAnswer } from '../state/feed';
import { chosenServices } from '../state/history';
import { PERIODS, usePage, useQuery } from '../state/page';
import { Panels } from './panels';
import { Services } from './services';
import { StatusBar } from './status-bar';
import { TimeBar } from './time-bar';
import { ZoneTable } from './zone-table';

/** What the store holds, of processes that run and of those that have ended. */
export function History(): JSX.Element {
  const { feed, overview, view, metric, filter } = usePage();
  const services = useAnswer(feed, 'services', { history: true }, PERIODS.history)?.reply.services;
  const shown = useQuery('overview', filter, PERIODS.history)?.reply;
  const caveats = shown ? caveatsOf(shown, overview) : [];
  const recorded = chosenServices(services ?? [], view).some(({ metrics }) => metrics.includes(metric));
  const [what, flags] = metric === 'cpu' ? ['Nothing', '--auto'] : ['No memory', '--auto --memory'];
  return (
    <>
      <TimeBar />
      {caveats.length > 0 && (
        <p class="banner clip" title={caveats.join('\n')}>
          {caveats.join('; ')}
        </p>
      )}
      <div class="workspace">
        <aside>
          <Services services={services ?? []} />
          {recorded && <ZoneTable key={metric} />}
        </aside>
        {recorded && <Panels key={metric} />}
        {services && !recorded && (
          <div>
            <section class="card empty">
              <h2>
                {what} is stored {view.service === undefined ? 'yet' : `for ${view.service}`}
              </h2>
              <p class="muted">
                The store keeps what is recorded. Give "profctl serve" {flags} to record all the time.
              </p>
            </section>
          </div>
        )}
      </div>
      {shown && <StatusBar shown={shown} />}
    </>
  );
}

/** The warnings about the stored samples. The daemon's own are at the top of the page, where they are kept current. */
function caveatsOf({ warnings, store, push }: Overview, now: Overview): string[] {
  const isOutage = (warning: string): boolean => warning === store?.problem || (!!push && warning.includes(push.url));
  return warnings.filter((warning) => !isOutage(warning) && !now.warnings.includes(warning));
}
