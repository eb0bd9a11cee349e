import { LOST } from '../model/frame';
import type { Recording } from '../model/recording';

const MAX_LISTED_PIDS = 5;

/** What a stream lacked. Counted, so that a badly damaged file gives a few warnings and not thousands. */
export class Losses {
  damagedBytes = 0;
  cutBytes = 0;
  missingChunks = 0;
  malformedRecords = 0;
  undefinedIds = false;

  describe(recordings: readonly Recording[]): string[] {
    const unended = recordings.filter(({ ended }) => !ended).map(({ pid }) => pid || LOST);
    const pids = unended.slice(0, MAX_LISTED_PIDS).join(', ') + (unended.length > MAX_LISTED_PIDS ? ', ...' : '');
    return [
      this.damagedBytes > 0 && `skipped ${counted(this.damagedBytes, 'damaged byte')}`,
      this.missingChunks > 0 && `${counted(this.missingChunks, 'chunk')} of the recording went missing`,
      this.malformedRecords > 0 && `skipped ${counted(this.malformedRecords, 'malformed record')}`,
      this.undefinedIds && `some definitions are missing, and are shown as ${LOST}`,
      this.cutBytes > 0 && `cut short or damaged at the end; skipped the last ${counted(this.cutBytes, 'byte')}`,
      unended.length > 0 &&
        `no clean end for process ${pids} (killed, or still running); its last samples may be missing`,
    ].filter((message) => message !== false);
  }
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
