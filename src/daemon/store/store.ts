import { randomBytes } from 'node:crypto';
import { readdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { systemError } from '../../control/system-error';
import { ProfctlError, reasonOf } from '../../model/errors';
import type { Recording } from '../../model/recording';
import { labelsOf, serviceOf } from '../../model/service';
import type { StoreStatus } from '../../model/wire';
import type { StreamFollower, StreamListener } from '../stream-listener';
import { Folder } from './folder';
import { Intake, type IntakeOwner } from './intake';
import { checkLayout, FOLDER_NAME, markStore, RECORDINGS, STORE_ERROR } from './layout';
import { lockStore } from './lock';
import { type Limits, retain, sumNext } from './upkeep';

export const DEFAULT_LIMITS: Limits = { maxAge: 24 * 3_600_000, maxBytes: 1e9 };
/** In milliseconds: between writes, the most that a turn spends on starting sums, and the rest after one has failed. */
const PERIODS = { flush: 1000, summing: 100, retry: 60_000 };

/** Keeps what the agents stream in a folder, within limits. */
export class Store implements StreamListener, IntakeOwner {
  folders: Folder[] = [];
  /** For every process that lacks them. */
  labels: Record<string, string> = {};
  private problem: string | null = null;
  private readonly intakes = new Set<Intake>();
  private timer: NodeJS.Timeout | undefined;
  private sumAt = 0;

  private constructor(
    private readonly root: string,
    private readonly limits: Limits,
    private readonly unlock: () => void,
    private readonly report: (message: string) => void,
  ) {
    markStore(root);
    for (const name of readdirSync(join(root, RECORDINGS))) {
      const first = FOLDER_NAME.exec(name)?.[1];
      if (first) this.folders.push(Folder.load(join(root, RECORDINGS, name), Number(first)));
    }
  }

  /** `report` hears when storing stops, and when it resumes. */
  static async open(path: string, limits: Limits, report: (message: string) => void): Promise<Store> {
    const root = resolve(path);
    let unlock: (() => void) | undefined;
    try {
      checkLayout(root);
      unlock = await lockStore(root);
      return new Store(root, limits, unlock, report);
    } catch (error) {
      unlock?.();
      if (error instanceof ProfctlError) throw error;
      throw systemError(STORE_ERROR, `open the store ${root}`, error, 'give --store a writable folder on a local disk');
    }
  }

  start(): void {
    this.tick(Date.now());
    this.timer = setInterval(() => this.tick(Date.now()), PERIODS.flush);
  }

  close(): void {
    clearInterval(this.timer);
    for (const intake of this.intakes) intake.close();
    this.unlock();
  }

  follow(pid: number): StreamFollower {
    const intake = new Intake(pid, this);
    this.intakes.add(intake);
    return intake;
  }

  status(): StoreStatus {
    const ranges = this.folders.filter(({ slices }) => slices.length > 0).map(({ range }) => range);
    const from = ranges.reduce((least, range) => Math.min(least, range.from), Infinity);
    const to = ranges.reduce((most, range) => Math.max(most, range.to), 0);
    const bytes = this.folders.reduce((sum, { room }) => sum + room, 0);
    return { bytes, ...this.limits, range: from < to ? { from, to } : null, problem: this.problem };
  }

  /** Writes what has arrived, makes the sums that are due, and applies the limits. */
  tick(now: number): void {
    for (const intake of this.intakes) {
      if (intake.closed) this.intakes.delete(intake);
      else intake.flush(now);
    }
    if (now >= this.sumAt) this.sum(now);
    this.attempt(() => {
      retain(this.folders, this.limits, now);
      const isSpent = ({ slices, recorded }: Folder): boolean => slices.length === 0 && !recorded;
      for (const { path } of this.folders.filter(isSpent)) rmSync(path, { recursive: true, force: true });
      this.folders = this.folders.filter((folder) => !isSpent(folder));
      return false;
    });
  }

  newFolder(recording: Recording, first: number): Folder {
    const name = `${Math.floor(first)}-${recording.pid}-${randomBytes(4).toString('hex')}`;
    const labels = Object.entries(labelsOf(recording, this.labels)).map((label) => label.join('='));
    // The name is written down, so that it stays if a later release guesses another.
    const attributes = { ...recording.attributes, service: serviceOf(recording), labels: labels.join(',') };
    const folder = new Folder(join(this.root, RECORDINGS, name), Math.floor(first), { ...recording, attributes });
    folder.recorded = true;
    this.folders.push(folder);
    return folder;
  }

  attempt(write: () => boolean): void {
    try {
      if (!write() || !this.problem) return;
      this.problem = null;
      this.report(`storing in ${this.root} has resumed`);
    } catch (error) {
      const remedy = 'the live view goes on, and storing resumes once the folder has room and can be written';
      const known = this.problem !== null;
      this.problem = `storing in ${this.root} has stopped: ${reasonOf(error)}; ${remedy}`;
      if (!known) this.report(this.problem);
    }
  }

  private sum(now: number): void {
    const deadline = performance.now() + PERIODS.summing;
    // A sum of what the limits have begun to remove would be the next to go, and be made again.
    const crowded = this.status().bytes > 0.9 * this.limits.maxBytes;
    const oldest = Math.max(now - this.limits.maxAge + 1, crowded ? (this.status().range?.from ?? 0) + 1 : 0);
    this.sumAt = now + PERIODS.retry;
    this.attempt(() => {
      for (const folder of this.folders) {
        while (sumNext(folder, now, oldest)) {
          if (performance.now() < deadline) continue;
          this.sumAt = now;
          return false;
        }
      }
      return false;
    });
  }
}
