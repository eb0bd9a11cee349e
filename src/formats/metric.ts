import { parseChoice } from '../model/options';
import { METRICS, type Metric, type Profile } from '../model/profile';

/** The metric to show of a profile that was read with `ReadOptions.metric`, which may have named a column of its files. */
export function metricOf(profile: Profile, asked: string | undefined): Metric {
  const standard = profile.preferred ?? (profile.has('cpu') ? 'cpu' : 'alloc');
  if (asked === undefined) return standard;
  const { recordings } = profile;
  const isColumn = recordings.length > 0 && recordings.every(({ attributes }) => attributes.column === asked);
  return isColumn ? standard : parseChoice('metric', asked, METRICS);
}
