// Labels within Pyroscope's limits, since it refuses a whole profile for one bad label.
import { hostname } from 'node:os';
import { ZONE_SEPARATOR } from '../../formats/pprof';
import type { Metric } from '../../model/profile';
import type { Recording } from '../../model/recording';
import { labelsOf, serviceOf } from '../../model/service';

const MAX_NAME = 1024;
const MAX_VALUE = 2048;
/** Of Pyroscope's 30, the rest are ours and the server's. */
const MAX_OWN_LABELS = 20;
const RESERVED = ['service_name', 'pid', 'zone'];

/** Cuts at a whole character. */
function withinLimit(value: string): string {
  return value.slice(0, new TextEncoder().encodeInto(value, new Uint8Array(MAX_VALUE)).read);
}

export function zoneWithinLimit(zone: readonly string[]): string[] {
  return zone.length > 0 ? [withinLimit(zone.join(ZONE_SEPARATOR))] : [];
}

/** The zone is not among them: it is a label of each sample, by which Pyroscope splits the series. */
export function seriesLabels(
  recording: Recording,
  metric: Metric,
  defaults: Record<string, string>,
  warn: (message: string) => void,
): Record<string, string> {
  const { host = hostname(), ...given } = labelsOf(recording, defaults);
  const own = Object.entries(given)
    .filter(([name]) => name.length <= MAX_NAME && !RESERVED.includes(name))
    .slice(0, MAX_OWN_LABELS);
  const service = serviceOf(recording);
  if (own.length < Object.keys(given).length) {
    warn(
      `some labels of ${service} are not pushed; give at most ${MAX_OWN_LABELS}, and none of ${RESERVED.join(', ')}`,
    );
  }
  const all = {
    __name__: metric !== 'cpu' ? 'memory' : recording.attributes.clock === 'wall' ? 'wall' : 'process_cpu',
    // Otherwise Pyroscope takes allocations for running totals, and subtracts the push before.
    __delta__: 'false',
    service_name: service,
    host,
    pid: String(recording.pid),
    ...Object.fromEntries(own),
  };
  return Object.fromEntries(Object.entries(all).map(([name, value]) => [name, withinLimit(value)]));
}
