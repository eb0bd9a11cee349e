import { METRICS } from './profile';
import type { Recording } from './recording';
import { Selection } from './selection';
import { labelsOf, serviceOf } from './service';
import { spansOf, type Timeline } from './timeline';
import type { Filter, Service, ServiceProcess, ServicesReply, TimeRange } from './wire';

export interface RecordedSpan extends TimeRange {
  recording: Recording;
  ended: boolean;
}

export function services(timeline: Timeline, filter: Filter): ServicesReply {
  const selection = new Selection(timeline, filter);
  const spans = selection.tracks.map((track) => ({
    recording: track.recording,
    from: Math.min(...spansOf(track).map((own) => own[0]?.start ?? Infinity)),
    to: Math.max(...spansOf(track).map((own) => own.at(-1)?.end ?? -Infinity)),
    ended: track.closed || !timeline.live,
  }));
  return listServices(spans, selection);
}

/** The recordings of one pid and command are one process. */
export function listServices(spans: readonly RecordedSpan[], range: TimeRange): ServicesReply {
  const found = new Map<string, Service>();
  const processes = new Map<string, ServiceProcess>();
  const wanted = spans.filter(({ from, to }) => from < range.to && to > range.from);
  for (const { recording, from, to, ended } of wanted.sort((a, b) => a.from - b.from)) {
    const { pid, interval, attributes } = recording;
    const { command = '', memory } = attributes;
    const name = serviceOf(recording);
    const service = found.get(name) ?? { name, from, to, processes: [], metrics: [] };
    const key = JSON.stringify([name, pid, command]);
    const process = processes.get(key) ?? { pid, command, labels: labelsOf(recording), from, to, ended };
    if (!processes.has(key)) service.processes.push(process);
    found.set(name, service);
    processes.set(key, process);
    process.ended &&= ended;
    for (const each of [service, process]) each.to = Math.max(each.to, to);
    service.metrics = METRICS.filter((it) => service.metrics.includes(it) || (it === 'cpu' ? interval > 0 : memory));
  }
  return { services: [...found.values()].sort((a, b) => (a.name < b.name ? -1 : 1)) };
}
