import { METRICS } from './profile';
import type { Timeline, Track } from './timeline';
import type { Overview, Target, Thread } from './wire';

/** As far as the recordings tell. The daemon adds what it knows of running processes. */
export function overview(timeline: Timeline): Overview {
  const { tracks, files, range } = timeline;
  const byPid = new Map<number, Track[]>();
  for (const track of tracks) byPid.set(track.recording.pid, [...(byPid.get(track.recording.pid) ?? []), track]);
  const threads = new Map<string, Thread>();
  for (const { pid, threadId: id, threadName: name } of timeline.tables.labels.values) {
    if (byPid.has(pid)) threads.set(`${pid} ${id}`, { pid, id, name });
  }
  const metrics = METRICS.filter((metric) =>
    tracks.some(
      ({ recording, [metric]: buckets }) =>
        buckets.length > 0 || (metric === 'cpu' ? recording.interval > 0 : recording.attributes.memory),
    ),
  );
  return {
    live: timeline.live,
    files,
    targets: [...byPid.values()].map((own) => targetOf(own, timeline.live)).sort((a, b) => a.pid - b.pid),
    threads: [...threads.values()].sort((a, b) => a.pid - b.pid || a.id - b.id),
    range,
    metrics,
    formats: [],
    warnings: [...new Set([...timeline.warnings, ...tracks.flatMap(caveatsOf)])],
  };
}

function targetOf(all: Track[], live: boolean): Target {
  const running = all.filter(({ closed }) => !closed);
  const tracks = !live ? all : running.length > 0 ? running : all.slice(-1);
  const main = tracks.findLast(({ recording }) => recording.interval > 0) ?? tracks[tracks.length - 1];
  const { pid, attributes, interval, totals, weightAtTotals } = main.recording;
  const sum = (amountOf: (track: Track) => number | undefined): number =>
    tracks.reduce((total, track) => total + (amountOf(track) ?? 0), 0);
  const time = ((totals.weight ?? weightAtTotals) + (totals.dropped ?? 0)) * interval;
  return {
    pid,
    command: attributes.command ?? '',
    runtime: `${attributes.runtime ?? ''} ${attributes.runtimeVersion ?? ''}`.trim(),
    state: live && running.length > 0 ? 'recording' : 'ended',
    mode: attributes.mode ?? null,
    interval: interval || null,
    clock: attributes.clock ?? null,
    memory: tracks.some(({ recording }) => recording.attributes.memory),
    rate: time > 0 && totals.taken !== undefined ? Number(((1000 * totals.taken) / time).toPrecision(4)) : null,
    samples: sum(({ received }) => received),
    dropped: sum(({ recording }) => recording.totals.dropped),
    missed: sum(({ missed }) => missed),
    memoryDropped: sum(({ recording }) => recording.totals.memoryDropped),
    downloadable: false,
    failure: null,
  };
}

function caveatsOf({ recording: { pid, attributes, totals }, partial, leaks, missed, before }: Track): string[] {
  const since = partial === 'gap' ? 'a gap in its stream' : 'the daemon joined its recording';
  const caveats = [
    before > 0 &&
      `the daemon joined its recording late, and lacks the first ${before} samples; the recording's file has them`,
    missed > 0 && `the daemon fell behind and missed ${missed} samples; the recording's file has them`,
    attributes.memory && partial && `live memory and leaks cover only what was allocated since ${since}`,
    leaks?.overflowed && 'it allocates in too many places for all to be watched for leaks',
    totals.zoneOverflow > 0 && 'some zones were past the limit, and show as [overflow]; keep ids out of zone names',
  ];
  return caveats.flatMap((caveat) => (caveat ? `process ${pid}: ${caveat}` : []));
}
