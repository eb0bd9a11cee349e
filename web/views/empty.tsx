import type { JSX } from 'preact';
import { usePage } from '../state/page';
import { isOccupied } from './targets';

export function NoTarget(): JSX.Element {
  const { overview } = usePage();
  return (
    <main class="card empty">
      <h2>No process to profile yet</h2>
      <p class="muted">Run one of these as the same user, and the process appears here.</p>
      {overview.store?.range && <p>Earlier processes are under History.</p>}
      <div>
        Launch a program and record it
        <pre>profctl start -- node app.js</pre>
        <pre>profctl start -- luajit app.lua</pre>
      </div>
      <div>
        Launch it now, and press Start here when you are ready
        <pre>profctl run -- node app.js</pre>
      </div>
      <div>
        Attach to a Node process that is already running
        <pre>profctl start --pid PID</pre>
      </div>
      <div>
        Open a recording
        <pre>profctl serve sysprof.bin</pre>
      </div>
    </main>
  );
}

export function NoData(): JSX.Element {
  const { overview, metric } = usePage();
  const recording = overview.targets.some(({ state }) => state === 'recording');
  const memory = metric !== 'cpu';
  let advice = memory ? 'Make a recording with "profctl start --memory".' : 'This recording has no CPU samples.';
  if (overview.live && memory)
    advice = `${overview.targets.some(isOccupied) ? 'Stop the target, tick' : 'Tick'} Memory under Targets, and press Start.`;
  else if (overview.live) advice = recording ? 'Waiting for the first samples.' : 'Press Start beside a target.';
  return (
    <div>
      <section class="card empty">
        <h2>{memory ? 'No memory was recorded' : 'Nothing recorded yet'}</h2>
        <p class="muted">{advice}</p>
      </section>
    </div>
  );
}
