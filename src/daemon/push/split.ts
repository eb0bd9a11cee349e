import { encodePprof } from '../../formats/pprof';
import { Mover } from '../../model/mover';
import type { Row } from '../../model/row-table';
import type { Batch } from './period-sink';

const MAX_ENTRIES = 16_000;
/** Uncompressed. Pyroscope's rate limit never lets more than 2 MB through at once, and other hosts draw on it too. */
const MAX_BYTES = 1_000_000;

export interface Part {
  pprof: Uint8Array;
  time: number;
}

/**
 * Encodes a batch as profiles that are each within Pyroscope's limits. They are a millisecond apart, since it takes two
 * of one series and time for copies.
 */
export function splitBatch(batch: Batch): Part[] {
  const parts: Part[] = [];
  const add = (rows: Row[]): void => {
    const time = batch.from + parts.length;
    const pprof = rows.length <= MAX_ENTRIES ? encode(batch, rows, time) : undefined;
    if (pprof && (pprof.length <= MAX_BYTES || rows.length === 1)) {
      parts.push({ pprof, time });
      return;
    }
    const size = Math.ceil(rows.length / Math.ceil(pprof ? pprof.length / MAX_BYTES : rows.length / MAX_ENTRIES));
    for (let at = 0; at < rows.length; at += size) add(rows.slice(at, at + size));
  };
  add(batch.rows);
  return parts;
}

function encode({ recording, metric, tables, from, to }: Batch, rows: Row[], startTime: number): Uint8Array {
  const mover = new Mover(tables);
  const profile = mover.to;
  profile.recordings.push({ ...recording, startTime, duration: to - from });
  profile.admitInterval(recording.interval);
  for (const { stack, labels, value, blocks } of rows) {
    profile.add(metric, mover.stack(stack), mover.labels(labels), value, blocks);
  }
  return encodePprof(profile, { metric }, [metric]);
}
