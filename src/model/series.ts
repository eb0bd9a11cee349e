import { ROW } from './buckets';
import { Interner } from './interner';
import type { Metric } from './profile';
import { rounded, Selection } from './selection';
import { spread, stepsOf, zeros } from './steps';
import type { Timeline } from './timeline';
import { type Filter, NO_ZONE, type SeriesQuery, type SeriesReply, type ZoneRow, type ZonesReply } from './wire';

const MAX_ZONES = 12;

export function series(timeline: Timeline, query: SeriesQuery): SeriesReply {
  const selection = new Selection(timeline, query);
  const steps = stepsOf(timeline, selection, query.points);
  if (steps.count === 0) return { ...steps, zones: [], states: [] };
  const metric = query.metric === 'live' ? 'alloc' : (query.metric ?? 'cpu');
  const labels = timeline.tables.labels.values;
  const path = query.zone ?? [];

  // The key of time in no inner zone is undefined.
  const sizes = new Map<string | undefined, number>();
  const sums = sumByLabels(selection, metric);
  sums.forEach((value, id) => {
    const name = labels[id].zone[path.length];
    if (value > 0) sizes.set(name, (sizes.get(name) ?? 0) + value);
  });
  const inner = [...sizes.keys()].filter((name) => name !== undefined);
  const shown = inner.sort((a, b) => (sizes.get(b) ?? 0) - (sizes.get(a) ?? 0)).slice(0, MAX_ZONES);
  const line = (name: string, of: string[] | null): SeriesReply['zones'][0] => ({
    name,
    path: of,
    values: zeros(steps),
  });
  const named = new Map(shown.sort().map((name) => [name, line(name, [...path, name])]));
  const other = line('(other)', null);
  const rest = line(path.at(-1) ?? NO_ZONE, path.length > 0 ? path : [NO_ZONE]);
  const zoneLines = labels.map(({ zone }) =>
    zone.length > path.length ? (named.get(zone[path.length]) ?? other) : rest,
  );

  const known = timeline.tracks.flatMap(({ recording }) => recording.states);
  const sampled = new Set(labels.filter((_, id) => sums[id] > 0).map(({ state }) => state));
  const states = [...new Set([...known, ...sampled])]
    .filter((name) => sampled.has(name))
    .map((name) => ({ name, values: zeros(steps) }));
  const stateLines = labels.map(({ state }) => states.find(({ name }) => name === state));

  const { wanted } = selection;
  const inBucket = new Float64Array(labels.length);
  selection.forEachBucket(metric, (bucket, scale) => {
    const { rows } = bucket;
    for (let at = 0; at < rows.length; at += ROW) if (wanted[rows[at]]) inBucket[rows[at]] += rows[at + 2];
    for (let at = 0; at < rows.length; at += ROW) {
      const id = rows[at];
      if (inBucket[id] === 0) continue;
      spread(zoneLines[id].values, steps, bucket, inBucket[id] * scale);
      spread(stateLines[id]?.values ?? [], steps, bucket, inBucket[id] * scale);
      inBucket[id] = 0;
    }
  });
  const zones = [
    ...named.values(),
    ...(inner.length > MAX_ZONES ? [other] : []),
    ...(sizes.has(undefined) ? [rest] : []),
  ];
  for (const each of [...zones, ...states]) each.values = each.values.map(rounded);
  return { ...steps, zones, states };
}

export function zones(timeline: Timeline, filter: Filter): ZonesReply {
  const rows = new Interner<ZoneRow & { inner: number[] }>(({ path }) => JSON.stringify(path));
  const root = rows.values[rows.intern({ path: [], self: 0, total: 0, inner: [] })];
  const sums = sumByLabels(new Selection(timeline, { ...filter, zone: undefined }), filter.metric ?? 'cpu');
  timeline.tables.labels.values.forEach(({ zone }, labels) => {
    if (sums[labels] <= 0) return;
    let row = root;
    root.total += sums[labels];
    for (const name of zone.length > 0 ? zone : [NO_ZONE]) {
      const id = rows.intern({ path: [...row.path, name], self: 0, total: 0, inner: [] });
      if (rows.values[id].total === 0) row.inner.push(id);
      row = rows.values[id];
      row.total += sums[labels];
    }
    row.self += sums[labels];
  });

  const listed: ZoneRow[] = [];
  const pending = [root];
  for (let row = pending.pop(); row; row = pending.pop()) {
    if (row !== root) listed.push({ path: row.path, self: rounded(row.self), total: rounded(row.total) });
    for (const inner of row.inner.map((id) => rows.values[id]).sort((a, b) => a.total - b.total)) pending.push(inner);
  }
  return { total: rounded(root.total), zones: listed };
}

function sumByLabels(selection: Selection, metric: Metric): Float64Array {
  const { wanted } = selection;
  const sums = new Float64Array(wanted.length);
  selection.forEachBucket(metric, ({ rows }, scale) => {
    for (let at = 0; at < rows.length; at += ROW) if (wanted[rows[at]]) sums[rows[at]] += rows[at + 2] * scale;
  });
  return sums;
}
