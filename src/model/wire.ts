// What the page and the daemon say to each other; docs/api.md is the manual.
// Times are milliseconds since the Unix epoch. `cpu` values are milliseconds, and `alloc` and `live` values are bytes.
//
// A standalone page answers the same queries by itself:
//   serialise(timelineOf(profile)): TimelineData     in ./timeline-data; plain JSON
//   restore(data): Timeline                          in ./timeline-data
//   answer(timeline, name, query): Reply             in ./answer
import type { Mode } from './options';
import type { Metric } from './profile';

export const DEFAULT_PORT = 7676;

/**
 * The printed address is `/?token=T`. Static files need no token; all below `/api` does, as `Authorization: Bearer T`
 * or `?token=T`. A failure has a 4xx or 5xx status and an `ErrorReply`.
 */
export const ROUTES = {
  /** POST the query as JSON, or GET with its fields as parameters. */
  query: (name: QueryName): string => `/api/${name}`,
  /** GET with a `Filter` as parameters (`zone` repeats), and `hideHost`. The formats are in `Overview.formats`. */
  export: (format: string): string => `/api/export/${format}`,
  /** POST a `StartBody`; the reply is an `ActionReply`. */
  start: (pid: number): string => `/api/targets/${pid}/start`,
  /** POST; the reply is an `ActionReply`. */
  stop: (pid: number): string => `/api/targets/${pid}/stop`,
  /** GET the file of the running or last recording, if `Target.downloadable`. */
  download: (pid: number): string => `/api/targets/${pid}/download`,
  /** A WebSocket that sends `Change` messages, the first at once, and takes none. */
  changes: '/api/changes',
};

/** Every field is optional, and narrows the selection. */
export interface Filter {
  from?: number;
  to?: number;
  /** Without `from`: only this many milliseconds before the end of what is held. */
  last?: number;
  /** A zone's path, outermost first, with all zones inside it. `[NO_ZONE]` is the samples outside any zone. */
  zone?: string[];
  pid?: number;
  /** A `Service.name`. */
  service?: string;
  /**
   * Whether to read the store, and not what the daemon holds in memory. Unless given, a daemon with a store reads it
   * for a `service`, and for a `from` or `to` before its own start.
   */
  history?: boolean;
  /** A `Thread.id`. */
  thread?: number;
  /** `cpu` unless given. `live` is what was held at the end of the range. */
  metric?: Metric;
}

export const NO_ZONE = '(none)';

export interface TimeRange {
  from: number;
  to: number;
}

export interface Target {
  pid: number;
  command: string;
  /** Such as `node 22.1.0`. */
  runtime: string;
  /** `ended`: the process is gone, or is known from a file. */
  state: 'sleeping' | 'recording' | 'unreachable' | 'ended';
  /** It records for `serve --auto`, and can be started as if it were `sleeping`. */
  background?: boolean;
  /** These describe the running or last recording, and are null or 0 if there is none. */
  mode: string | null;
  interval: number | null;
  clock: string | null;
  memory: boolean;
  /** Samples really taken per second of sampled time. */
  rate: number | null;
  /** In intervals: those received, those that the agent lost, and those that a slow daemon missed. */
  samples: number;
  dropped: number;
  missed: number;
  /** Bytes. */
  memoryDropped: number;
  downloadable: boolean;
  /** Why the recording ended early. */
  failure: string | null;
}

export interface Thread {
  pid: number;
  id: number;
  name: string;
}

export interface Overview {
  /** False for files: nothing will change, and nothing can be started. */
  live: boolean;
  /** The files that are shown, if any. */
  files: string[];
  targets: Target[];
  threads: Thread[];
  /** What is held; null if that is nothing, or has no times. */
  range: TimeRange | null;
  /** Those that were recorded. */
  metrics: Metric[];
  /** For `ROUTES.export`; empty in a standalone page. */
  formats: string[];
  warnings: string[];
  /** Only from a daemon with a store. */
  store?: StoreStatus;
  /** Only from a daemon that pushes. */
  push?: PushStatus;
}

/** The counts are of profiles, since the daemon started. */
export interface PushStatus {
  /** The server's origin. */
  url: string;
  sent: number;
  sentBytes: number;
  /** Requests that failed and were to be repeated. */
  retried: number;
  /** Refused by the server for good. */
  rejected: number;
  /** Given up for the queue's size, or for their age. */
  dropped: number;
  queued: number;
  queuedBytes: number;
  lastSuccess: number | null;
  /** Why the last request failed. It is among the overview's warnings too. */
  failure: string | null;
}

export interface StoreStatus {
  bytes: number;
  /** The limits of `--retain`, in bytes and milliseconds. */
  maxBytes: number;
  maxAge: number;
  /** Null while it is empty. */
  range: TimeRange | null;
  /** Why nothing is being stored now. It is among the overview's warnings too. */
  problem: string | null;
}

/** From a process's first stored sample to its last. */
export interface ServiceProcess extends TimeRange {
  pid: number;
  command: string;
  labels: Record<string, string>;
  /** False while it is being recorded. */
  ended: boolean;
}

export interface Service extends TimeRange {
  name: string;
  /** Oldest first. */
  processes: ServiceProcess[];
  metrics: Metric[];
}

/** By name: those of the store, or without one, those in memory. The filter's range, service and pid narrow the list. */
export interface ServicesReply {
  services: Service[];
}

export interface SeriesQuery extends Filter {
  /** At most this many steps; 300 unless given. */
  points?: number;
}

/** Step `i` begins at `from + i * step`. Without times there are no steps. */
export interface Steps {
  from: number;
  step: number;
  count: number;
}

export interface Series {
  name: string;
  /** The sum in each step; for `cpu`, `value / step` is the number of busy cores. */
  values: number[];
}

export interface ZoneRow {
  /** For `Filter.zone`. */
  path: string[];
  self: number;
  total: number;
}

/** Time charts show `alloc` when asked for `live`. */
export interface SeriesReply extends Steps {
  /**
   * The zones directly inside the filter's, by name. Time in none of them comes last, as `NO_ZONE` or the filter's own
   * zone; beyond 12, the smallest are summed as `(other)`, which has a null path.
   */
  zones: (Series & { path: string[] | null })[];
  states: Series[];
}

export interface ZonesReply {
  /** Of all zones: the tree ignores the filter's zone, so that another can be chosen. */
  total: number;
  /** Parents before their children, and larger siblings first. */
  zones: ZoneRow[];
}

/** `other` is the root and markers such as `[truncated]`. A function takes the kind that most of its value has. */
export type FlameKind = 'guest' | 'inlined' | 'host' | 'gc' | 'other';

export interface FlameQuery extends Filter {
  bottomUp?: boolean;
  hideHost?: boolean;
  /** Pixels; nodes narrower than one, when the focus fills the width, are left out. 1200 unless given. */
  width?: number;
  /** The names from below the root to the zoomed node. It is followed as far as it exists. */
  focus?: string[];
  /** Text to find in names, in any case. */
  search?: string;
}

/**
 * Nodes are in columns, parents first and siblings by name. Node 0 is the root, `all`. Nodes 0 to `focus` are the path
 * to the focus, without their siblings, and the rest lie below it.
 */
export interface FlameReply {
  total: number;
  focus: number;
  /** The value of the stacks that match the search, in the whole graph and before pruning; null without a search. */
  matched: number | null;
  /** `name (file:line)` for a guest function. */
  names: string[];
  /** For each of `names`, whether it matches the search. */
  matches: boolean[];
  /** An index into `names`. */
  name: number[];
  /** -1 for the root. */
  parent: number[];
  /** With all that lies below, pruned or not. */
  value: number[];
  /** What ends here. */
  self: number[];
  kind: FlameKind[];
}

/** The filter selects what came after. */
export interface CompareQuery extends FlameQuery {
  /** What came before. A zone, thread or service that it lacks is the filter's; a range or pid is not. */
  before: Omit<Filter, 'metric'>;
  /** Compares amounts, and not shares of each side's total. */
  absolute?: boolean;
}

export interface FunctionChangeRow {
  name: string;
  status: 'appeared' | 'vanished' | 'kept';
  /** `before` and `after` are percentages, `change` is in points, and `noise` says that sampling could explain it. */
  self: { before: number; after: number; change: number; noise: boolean };
  total: FunctionChangeRow['self'];
}

/**
 * A flame graph of both sides. Its widths (`value`, `self`, `total`, `matched`) are the mean of the two sides, with the
 * side before scaled to the total after unless `absolute`, so that what vanished still has a place.
 */
export interface CompareReply extends FlameReply {
  totalBefore: number;
  totalAfter: number;
  /** For each node: its values, unscaled, and their change in percentage points. */
  before: number[];
  after: number[];
  change: number[];
  /** Whether sampling alone could explain the change. */
  noise: boolean[];
  /** The 100 largest changes of self value. */
  functions: FunctionChangeRow[];
}

export interface FunctionsQuery extends Filter {
  hideHost?: boolean;
  /** Keeps the names that contain this, in any case. */
  search?: string;
  /** The top `limit` by self value and the top `limit` by total are listed; 500 unless given. */
  limit?: number;
}

export interface FunctionRow {
  /** As in `FlameReply.names`. */
  name: string;
  kind: FlameKind;
  self: number;
  total: number;
}

export interface FunctionsReply {
  total: number;
  /** How many there are before `limit`. */
  count: number;
  /** By falling self value. */
  functions: FunctionRow[];
}

export interface CallsQuery extends Filter {
  hideHost?: boolean;
  name: string;
}

export interface Call {
  name: string;
  kind: FlameKind;
  /** Of the stacks that have this call, however many times. */
  value: number;
}

export interface CallsReply {
  self: number;
  total: number;
  /** Largest first. */
  callers: Call[];
  callees: Call[];
}

export interface LeakSuspect {
  pid: number;
  site: string;
  bytes: number;
  bytesPerSecond: number;
}

/** Sizes are summed over the heaps, and null before the first measurement. Only `suspects` heeds the zone. */
export interface MemoryReply extends Steps {
  heapUsed: (number | null)[];
  heapSize: (number | null)[];
  external: (number | null)[];
  /** Milliseconds of pause in each step. */
  minorPause: number[];
  majorPause: number[];
  pauses: { count: number; total: number; longest: number };
  /** Fastest first. They are judged on the whole recording, whatever the range. */
  suspects: LeakSuspect[];
}

export interface Queries {
  overview: { query: Filter; reply: Overview };
  series: { query: SeriesQuery; reply: SeriesReply };
  zones: { query: Filter; reply: ZonesReply };
  flame: { query: FlameQuery; reply: FlameReply };
  functions: { query: FunctionsQuery; reply: FunctionsReply };
  calls: { query: CallsQuery; reply: CallsReply };
  memory: { query: SeriesQuery; reply: MemoryReply };
  services: { query: Filter; reply: ServicesReply };
  compare: { query: CompareQuery; reply: CompareReply };
}

export type QueryName = keyof Queries;
export type Query<Name extends QueryName> = Queries[Name]['query'];
export type Reply<Name extends QueryName> = Queries[Name]['reply'];

export interface StartBody {
  mode?: Mode;
  /** Milliseconds. */
  interval?: number;
  memory?: boolean;
}

export interface ActionReply {
  warnings: string[];
}

export interface ErrorReply {
  error: string;
  /** One line with the cause and the remedy. */
  message: string;
}

/** Sent at most every 100 ms, and less often while queries are costly. A browser that is behind gets one message for all that it missed. */
export interface Change {
  /** There are new samples or memory events. */
  data: boolean;
  /** A target came, went, started or stopped. */
  targets: boolean;
}
