import type { ActionReply, Change, Filter, Query, QueryName, Reply, StartBody } from '../../src/model/wire';

/** `refused`: the daemon answers, but not to this page's token. */
export type Connection = 'connecting' | 'open' | 'lost' | 'refused';

/** Where the page gets its numbers: a daemon, or a recording inside the page. */
export interface Source {
  ask<Name extends QueryName>(name: Name, query: Query<Name>): Promise<Reply<Name>>;
  daemon?: Daemon;
}

export interface Daemon {
  /** Lasts as long as the page, and reconnects. */
  watch(onChange: (change: Change) => void, onConnection: (connection: Connection) => void): void;
  start(pid: number, options: StartBody): Promise<ActionReply>;
  stop(pid: number): Promise<ActionReply>;
  downloadUrl(pid: number): string;
  exportUrl(format: string, selection: Filter & { hideHost: boolean }): string;
}

export class Unreachable extends Error {
  constructor() {
    super('the daemon does not answer; start it with "profctl serve"');
  }
}
