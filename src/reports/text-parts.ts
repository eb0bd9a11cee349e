export function firstRows(rows: string[], limit: number): string[] {
  return rows.length > limit
    ? [...rows.slice(0, limit), `  and ${rows.length - limit} more, which --json lists`]
    : rows;
}

export function percent(part: number, whole: number): string {
  return `${((100 * part) / whole).toFixed(1)}%`;
}

export function formatTime(milliseconds: number): string {
  return milliseconds < 1000 ? `${Number(milliseconds.toFixed(1))} ms` : `${(milliseconds / 1000).toFixed(2)} s`;
}

/** Other tools' files may have fractional counts, whose sums carry rounding errors. */
export function formatCount(count: number): string {
  return String(Number(count.toFixed(3)));
}
