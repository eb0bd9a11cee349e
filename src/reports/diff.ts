import { formatBytes } from '../model/bytes';
import type { Change, FunctionChange } from '../model/diff';
import { type ProfileDiff, signed } from '../model/diff-profiles';
import { oneLine } from '../model/frame';
import { firstRows, formatCount, formatTime } from './text-parts';

const TOP_CHANGES = 20;
const TOP_ARRIVALS = 10;
const MAX_LABEL = 200;
const HEADER = [
  ' -------- self --------    -------- total -------',
  ' before   after  change    before   after  change   function',
];

const isNoise = ({ self, total }: FunctionChange): boolean => self.noise && total.noise;

/** The largest rise, in points, that is beyond noise. */
export const growthOf = ({ self, total }: FunctionChange): number =>
  Math.max(self.noise ? 0 : self.change, total.noise ? 0 : total.change);

/** The functions that grew by more than `limit` points, the worst first. */
export function regressions({ functions, plumbing }: ProfileDiff, limit: number): FunctionChange[] {
  return functions
    .filter((row) => growthOf(row) > limit && !plumbing.has(row.label))
    .sort((a, b) => growthOf(b) - growthOf(a) || b.self.change - a.self.change);
}

export function renderDiff(diff: ProfileDiff, files: readonly string[]): string[] {
  const { wholes, absolute } = diff.comparison;
  const shown = diff.functions.filter(({ label }) => !diff.plumbing.has(label));
  const table = (title: string, status: FunctionChange['status'], limit: number): string[] => {
    const rows = shown.filter((row) => row.status === status).sort((a, b) => Number(isNoise(a)) - Number(isNoise(b)));
    return rows.length > 0 ? ['', title, ...HEADER, ...firstRows(rows.map(renderRow), limit)] : [];
  };
  return [
    `before: ${amountOf(diff, wholes[0])} in ${files[0]}`,
    `after:  ${amountOf(diff, wholes[1])} in ${files[1]} (${signed(100 * (wholes[1] / wholes[0] - 1))}%)`,
    `Figures are percentages of ${absolute ? 'the total before' : "each run's total"}; ~ marks a change within sampling noise.`,
    ...(shown.every(isNoise) ? ['No function changed by more than sampling noise.'] : []),
    ...table('In both', 'kept', TOP_CHANGES),
    ...table('Appeared', 'appeared', TOP_ARRIVALS),
    ...table('Vanished', 'vanished', TOP_ARRIVALS),
  ].map(oneLine);
}

function amountOf({ metric, interval, counted }: ProfileDiff, value: number): string {
  if (metric !== 'cpu') return `${formatBytes(value)} ${metric === 'live' ? 'live' : 'allocated'}`;
  return interval > 0 ? formatTime(value * interval) : `${formatCount(value)} ${counted}`;
}

function renderRow({ label, self, total }: FunctionChange): string {
  const cells = ({ before, after, change, noise }: Change): string =>
    [`${before.toFixed(1)}%`, `${after.toFixed(1)}%`, signed(change)].map((cell) => cell.padStart(7)).join(' ') +
    (noise && change !== 0 ? '~' : ' ');
  return `${cells(self)}  ${cells(total)}  ${label.length > MAX_LABEL ? `${label.slice(0, MAX_LABEL - 3)}...` : label}`;
}
