import type { JSX } from 'preact';
import type { Service, ServiceProcess } from '../../src/model/wire';
import { count, period, shortCommand } from '../format';
import { CLEARED, chosenServices, endOf, NO_BASELINE, overlaps, windowOf } from '../state/history';
import { usePage } from '../state/page';
import { Card } from './parts';

/** A service that restarts in a loop has thousands. */
const MAX_PROCESSES = 100;

export function Services({ services }: { services: Service[] }): JSX.Element {
  const { overview, view, update } = usePage();
  const shown = windowOf(overview, view);
  const processes = chosenServices(services, view)
    .flatMap((service) => service.processes)
    .filter((process) => overlaps(process, shown) || process.pid === view.pid)
    .sort((a, b) => b.from - a.from);
  const choose = (service: Service | undefined): void => {
    const elsewhen = service && !overlaps(service, shown) && endOf(service);
    update({ ...CLEARED, ...NO_BASELINE, ...elsewhen, service: service?.name });
  };
  return (
    <>
      <Card title="Services">
        <ul class="choices">
          <li>
            <button type="button" aria-pressed={view.service === undefined} onClick={() => choose(undefined)}>
              <b>All services</b>
            </button>
          </li>
          {services.map((service) => (
            <li key={service.name}>
              <button type="button" aria-pressed={view.service === service.name} onClick={() => choose(service)}>
                <b class="clip">{service.name}</b>
                <span class="clip muted">{period(service)}</span>
              </button>
            </li>
          ))}
        </ul>
      </Card>
      <Card title="Processes" hint={`${count(processes.length)} in this time`}>
        <ul class="choices">
          {processes.slice(0, MAX_PROCESSES).map((process) => (
            <ProcessRow key={`${process.pid} ${process.from}`} process={process} />
          ))}
        </ul>
        {processes.length > MAX_PROCESSES && <p class="note">Narrow the time to see the older ones.</p>}
      </Card>
    </>
  );
}

function ProcessRow({ process }: { process: ServiceProcess }): JSX.Element {
  const { view, update } = usePage();
  const { pid, command, ended } = process;
  const chosen = view.pid === pid;
  const labels = Object.entries(process.labels)
    .map(([name, value]) => `${name}=${value}`)
    .join(' ');
  return (
    <li>
      <button
        type="button"
        aria-pressed={chosen}
        title={`${command}\n${labels}`}
        onClick={() => update({ pid: chosen ? undefined : pid, thread: undefined })}
      >
        <span class="row">
          <b class="clip">
            {pid} {shortCommand(command)}
          </b>
          <span class={`push light ${ended ? '' : 'on'}`}>{ended ? 'ended' : 'running'}</span>
        </span>
        <span class="clip muted">{period(process)}</span>
        {labels && <span class="clip muted">{labels}</span>}
      </button>
    </li>
  );
}
