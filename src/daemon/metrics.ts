// The daemon's own figures, in Prometheus's text format.
import type { Overview, Target } from '../model/wire';

export const METRICS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

type Series = [labels: Record<string, string | number>, value: number];

const STATES: Target['state'][] = ['sleeping', 'recording', 'unreachable'];

export function metricsOf({ targets, push, store }: Overview): string {
  const lines: string[] = [];
  const add = (name: string, help: string, series: Series[] | number): void => {
    const type = name.endsWith('_total') ? 'counter' : 'gauge';
    lines.push(`# HELP profctl_${name} ${help}`, `# TYPE profctl_${name} ${type}`);
    const all: Series[] = typeof series === 'number' ? [[{}, series]] : series;
    for (const [labels, value] of all) lines.push(`profctl_${name}${labelsText(labels)} ${value}`);
  };
  const perTarget = (field: 'samples' | 'dropped' | 'missed' | 'memoryDropped'): Series[] =>
    targets.map((target) => [{ pid: target.pid }, target[field]]);

  const inState = (state: string): Series => [{ state }, targets.filter((it) => it.state === state).length];
  add('targets', 'Running processes that have an agent.', STATES.map(inState));
  add('samples_total', 'Samples received in the current recording.', perTarget('samples'));
  add('samples_dropped_total', 'Samples that the agent had no room for.', perTarget('dropped'));
  add('samples_missed_total', 'Samples that the daemon was too slow to take.', perTarget('missed'));
  add(
    'memory_dropped_bytes_total',
    'Allocated bytes that the agent had no room to record.',
    perTarget('memoryDropped'),
  );
  add('resident_bytes', "The daemon's resident memory.", process.memoryUsage.rss());
  if (push) {
    const results = (['sent', 'rejected', 'dropped'] as const).map((result): Series => [{ result }, push[result]]);
    add('pushes_total', 'Profiles for Pyroscope, by what became of them.', results);
    add('push_retries_total', 'Requests that failed and will be repeated.', push.retried);
    add('push_sent_bytes_total', 'Gzipped size of the profiles sent.', push.sentBytes);
    add('push_queue_profiles', 'Profiles that wait to be sent.', push.queued);
    add('push_queue_bytes', 'Memory taken by the profiles that wait.', push.queuedBytes);
    add('push_failing', '1 if the last request failed.', Number(push.failure !== null));
  }
  if (store) {
    add('store_bytes', "Size of the store's files.", store.bytes);
    add('store_limit_bytes', 'Size to which the store is kept.', store.maxBytes);
    add('store_failing', '1 while nothing can be stored.', Number(Boolean(store.problem)));
  }
  return `${lines.join('\n')}\n`;
}

function labelsText(labels: Series[0]): string {
  const quote = (value: string): string => `"${value.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`;
  const pairs = Object.entries(labels).map(([name, value]) => `${name}=${quote(String(value))}`);
  return pairs.length > 0 ? `{${pairs.join(',')}}` : '';
}
