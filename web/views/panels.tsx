import type { JSX } from 'preact';
import { CpuCharts, MemoryPanels } from '../charts/panels';
import { FlamePanel } from '../flame/flame-panel';
import { usePage } from '../state/page';
import { ComparisonBar } from './comparison';
import { Functions } from './functions';
import { HotSpots } from './hot-spots';

export function Panels(): JSX.Element {
  const { metric, baseline } = usePage();
  return (
    <main>
      {baseline ? <ComparisonBar baseline={baseline} /> : <HotSpots />}
      {metric === 'cpu' ? <CpuCharts /> : <MemoryPanels />}
      <FlamePanel />
      {!baseline && <Functions />}
    </main>
  );
}
