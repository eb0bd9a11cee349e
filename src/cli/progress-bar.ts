import { isatty } from 'node:tty';
import { formatBytes } from '../model/bytes';
import { oneLine } from '../model/frame';
import { type Progress, progress } from '../model/progress';

/** In milliseconds. */
const QUIET = 1000;
const REDRAW = 100;
const BAR_WIDTH = 20;
const ERASE_LINE = '\r\x1b[K';

/** On a terminal, shows long work on stderr once it has taken a second. */
export function installProgressBar(): void {
  if (!isatty(2) || process.env.TERM === 'dumb') return;
  let next: number | undefined;
  let drawn = false;
  progress.show = (state) => {
    next ??= performance.now() + QUIET;
    if (performance.now() < next && !state.slow) return;
    next = performance.now() + REDRAW;
    drawn = true;
    // With wrapping off, a long name cannot leave lines behind.
    process.stderr.write(`${ERASE_LINE}\x1b[?7l${describe(state)}\x1b[?7h`);
  };
  progress.clear = () => {
    if (drawn) process.stderr.write(ERASE_LINE);
    drawn = false;
  };
}

function describe({ task, done, total }: Progress): string {
  if (total === 0) return `${formatBytes(done)} ${oneLine(task)}`;
  const share = Math.min(1, done / total);
  const bar = '#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
  return `[${bar}] ${String(Math.floor(100 * share)).padStart(3)}% ${oneLine(task)}`;
}
