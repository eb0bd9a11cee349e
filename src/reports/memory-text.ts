import { formatBytes } from '../model/bytes';
import { oneLine } from '../model/frame';
import type { MemoryReport, MemoryTotals, SiteBytes } from './memory';
import { firstRows, formatTime, percent } from './text-parts';

const TOP_ROWS = 10;
const COLUMN_WIDTH = 12;

const columns = (...cells: (string | number)[]): string =>
  cells.map((cell, at) => (at < cells.length - 1 ? String(cell).padStart(COLUMN_WIDTH) : `  ${cell}`)).join('');

const table = (title: string, heading: string, rows: string[]): string[] =>
  rows.length > 0 ? ['', title, heading, ...firstRows(rows, TOP_ROWS)] : [];

/** Without `timed` events nothing can be seen to grow, which is not the same as no leak. */
export function renderMemory(report: MemoryReport, timed: boolean): string {
  const { collections } = report;
  const ranking = (title: string, sites: readonly SiteBytes[], whole: number): string[] => {
    const rows = sites.map(({ site, bytes }) => columns(formatBytes(bytes), percent(bytes, whole), site));
    return table(title, columns('bytes', 'share', 'site'), rows);
  };
  const suspects = report.suspects.map(({ site, bytes, bytesPerSecond }) =>
    columns(formatBytes(bytes), `${formatBytes(bytesPerSecond)}/s`, site),
  );
  const kinds = { minor: collections.minor, major: collections.major, 'forced at the stop': collections.final };
  const pauses = Object.entries(kinds)
    .filter(([, { count }]) => count > 0)
    .map(([kind, { count, total, longest }]) =>
      total > 0
        ? columns(count, formatTime(total), formatTime(longest), kind)
        : columns(count, '-', '-', `${kind}, incremental`),
    );
  const heaps = collections.heaps.map(({ pid, threadId, used, peakUsed, size, external }) =>
    columns(...[used, peakUsed, size, external].map(formatBytes), `process ${pid}, thread ${threadId}`),
  );

  const lines = [
    memoryHeadline(report),
    ...table('Leak suspects', columns('holds', 'growth', 'site'), suspects),
    ...(suspects.length === 0
      ? ['', timed ? 'No leak suspects' : 'The file has no times, so see the top holders for leaks']
      : []),
    ...ranking('Top holders', report.holders, report.live),
    ...ranking('Top allocators', report.allocators, report.allocated),
    ...table('Garbage collections', columns('count', 'paused', 'longest', 'kind'), pauses),
    ...table('Heaps', columns('used', 'peak used', 'size', 'external', 'thread'), heaps),
  ];
  return `${lines.map(oneLine).join('\n')}\n`;
}

export function memoryHeadline({ allocated, live, dropped, estimated }: MemoryTotals): string {
  const details = `${estimated ? 'estimated' : 'exact'}, ${formatBytes(dropped)} dropped`;
  return `${formatBytes(allocated)} allocated, ${formatBytes(live)} live (${details})`;
}
