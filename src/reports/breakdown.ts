import type { Labels, Profile } from '../model/profile';

export interface ZoneCost {
  /** Outermost first. Empty for the samples outside any zone. */
  path: readonly string[];
  /** Samples in the zone itself. */
  self: number;
  /** Samples in the zone and those inside it. */
  total: number;
}

export interface ThreadCost {
  pid: number;
  threadId: number;
  name: string;
  samples: number;
}

/** Where the samples were taken, largest first. */
export interface Breakdown {
  /** Empty if no sample has a zone. */
  zones: ZoneCost[];
  threads: ThreadCost[];
}

export function breakDown(profile: Profile): Breakdown {
  const totals = new Float64Array(profile.labels.values.length);
  for (const { labels, value } of profile.rows('cpu')) totals[labels] += value;
  const sampled = profile.labels.values
    .map((labels, id): [Labels, number] => [labels, totals[id]])
    .filter(([, samples]) => samples > 0);
  return { zones: rankZones(sampled), threads: rankThreads(sampled) };
}

function rankZones(sampled: readonly [Labels, number][]): ZoneCost[] {
  if (sampled.every(([{ zone }]) => zone.length === 0)) return [];
  const costs = new Map<string, ZoneCost>();
  for (const [{ zone }, samples] of sampled) {
    for (let depth = Math.min(1, zone.length); depth <= zone.length; depth++) {
      const path = zone.slice(0, depth);
      const key = JSON.stringify(path);
      const cost = costs.get(key) ?? { path, self: 0, total: 0 };
      cost.total += samples;
      if (depth === zone.length) cost.self += samples;
      costs.set(key, cost);
    }
  }
  return [...costs.values()].sort((a, b) => b.total - a.total || a.path.length - b.path.length);
}

function rankThreads(sampled: readonly [Labels, number][]): ThreadCost[] {
  const costs = new Map<string, ThreadCost>();
  for (const [{ pid, threadId, threadName }, samples] of sampled) {
    const key = `${pid} ${threadId} ${threadName}`;
    const cost = costs.get(key) ?? { pid, threadId, name: threadName, samples: 0 };
    cost.samples += samples;
    costs.set(key, cost);
  }
  return [...costs.values()].sort((a, b) => b.samples - a.samples);
}
