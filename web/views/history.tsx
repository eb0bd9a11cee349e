import type { JSX } from 'preact';
import { useAnswer } from '../state/feed';
import { chosenServices } from '../state/history';
import { PERIODS, usePage } from '../state/page';
import { Panels } from './panels';
import { Services } from './services';
import { TimeBar } from './time-bar';
import { ZoneTable } from './zone-table';

/** What the store holds, of processes that run and of those that have ended. */
export function History(): JSX.Element {
  const { feed, view, metric } = usePage();
  const services = useAnswer(feed, 'services', { history: true }, PERIODS.history)?.reply.services;
  const recorded = chosenServices(services ?? [], view).some(({ metrics }) => metrics.includes(metric));
  const [what, flags] = metric === 'cpu' ? ['Nothing', '--auto'] : ['No memory', '--auto --memory'];
  return (
    <>
      <TimeBar />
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
    </>
  );
}
