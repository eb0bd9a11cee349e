import { ROW } from './buckets';
import type { Labels, Metric, Profile } from './profile';

export interface ThreadSample {
  /** In milliseconds since the Unix epoch; 0 if unknown. */
  time: number;
  stack: number;
  labels: number;
  value: number;
}

export interface ThreadSamples extends Pick<Labels, 'pid' | 'threadId' | 'threadName'> {
  samples: ThreadSample[];
  total: number;
}

/**
 * Each thread's samples, the busiest thread first. Time is in the order in which it was sampled if the profile was read
 * with `order`, else in that of its buckets. Memory, and a profile without times, come as sums.
 */
export function samplesByThread(profile: Profile, metric: Metric): ThreadSamples[] {
  const threads = new Map<string, ThreadSamples>();
  const threadOfLabels = profile.labels.values.map((labels) => {
    if (!profile.wanted(labels)) return undefined;
    const { pid, threadId, threadName } = labels;
    const key = `${pid} ${threadId} ${threadId ? '' : threadName}`;
    if (!threads.has(key)) threads.set(key, { pid, threadId, threadName, samples: [], total: 0 });
    return threads.get(key);
  });
  for (const sample of samplesOf(profile, metric)) {
    const thread = threadOfLabels[sample.labels];
    if (!thread || sample.value <= 0) continue;
    thread.samples.push(sample);
    thread.total += sample.value;
  }
  for (const { samples } of threads.values()) samples.sort((a, b) => a.time - b.time);
  return [...threads.values()].filter(({ total }) => total > 0).sort((a, b) => b.total - a.total);
}

function* samplesOf(profile: Profile, metric: Metric): Iterable<ThreadSample> {
  if (metric !== 'cpu' || !profile.timeline) {
    for (const { stack, labels, value } of profile.rows(metric)) yield { time: 0, stack, labels, value };
    return;
  }
  let end = 0;
  for (const { recording, order, cpu } of profile.timeline.tracks) {
    const scale = profile.unitsPerInterval(recording);
    // Files that do not say when they began follow one another.
    const start = recording.startTime || end;
    end = start + recording.duration;
    for (let at = 0; order && at < order.length; at += 4) {
      yield {
        time: start + order[at] / 1e3,
        labels: order[at + 1],
        stack: order[at + 2],
        value: order[at + 3] * scale,
      };
    }
    for (const { start: time, rows } of order ? [] : cpu) {
      for (let at = 0; at < rows.length; at += ROW)
        yield { time, labels: rows[at], stack: rows[at + 1], value: rows[at + 2] * scale };
    }
  }
}
