import { METRICS, type Metric, type Profile } from './profile';

const MAX_LISTED_ZONES = 10;

/** Drops the samples that were not taken inside a zone of that name, at any depth. Returns warnings. */
export function keepZone(profile: Profile, name: string | undefined, shown: readonly Metric[] = METRICS): string[] {
  if (name === undefined) return [];
  profile.keep(({ zone }) => zone.includes(name));
  if (shown.some((metric) => profile.total(metric) > 0)) return [];

  const names = [...new Set(profile.labels.values.flatMap(({ zone }) => zone))].sort();
  const listed = names.slice(0, MAX_LISTED_ZONES).join(', ') + (names.length > MAX_LISTED_ZONES ? ', ...' : '');
  const known = names.length > 0 ? `the zones are: ${listed}` : 'the recording has no zones';
  return [`no sample is in zone ${JSON.stringify(name)}; ${known}`];
}
