import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Change, Query, QueryName, Reply } from '../../src/model/wire';
import { type Connection, type Source, Unreachable } from '../source/source';

/** A source, with the news of its changes and a place for its failures. */
export interface Feed {
  source: Source;
  listeners: Set<(change: Change) => void>;
  /** Settles once the latest flame graph is painted. Other queries wait for it. */
  graphPainted: Promise<unknown>;
  /** With no message, the query of that name works again. */
  report(name: string, message?: string): void;
}

export function useFeed(source: Source): { feed: Feed; connection: Connection; problems: Record<string, string> } {
  const [connection, setConnection] = useState<Connection>(source.daemon ? 'connecting' : 'open');
  const [problems, setProblems] = useState<Record<string, string>>({});
  const [feed] = useState<Feed>(() => ({
    source,
    listeners: new Set(),
    graphPainted: Promise.resolve(),
    report: (name, message = '') =>
      setProblems((known) => ((known[name] ?? '') === message ? known : { ...known, [name]: message })),
  }));
  useLayoutEffect(() => {
    const tell = (change: Change): void => {
      for (const listener of feed.listeners) listener(change);
    };
    source.daemon?.watch(tell, (state) => {
      setConnection(state);
      if (state === 'open') tell({ data: true, targets: true });
    });
  }, [source]);
  return { feed, connection, problems };
}

export interface Answered<Name extends QueryName> {
  query: Query<Name>;
  reply: Reply<Name>;
}

/** A refresh waits this many times as long as the last one took, so that the page cannot keep the daemon busy. */
const BACK_OFF = 2;

/** A hidden tab never paints. */
function nextPaint(): Promise<unknown> {
  return new Promise((done) => (document.hidden ? setTimeout(done) : requestAnimationFrame(() => setTimeout(done))));
}

/**
 * The latest answer, which stays until the next arrives. A new query is asked at once. The same one is asked again when
 * the source has changed, at most once in `period` milliseconds, and never if that is infinite.
 */
export function useAnswer<Name extends QueryName>(
  feed: Feed,
  name: Name,
  query: Query<Name>,
  period: number,
): Answered<Name> | undefined {
  const [answered, setAnswered] = useState<Answered<Name>>();
  const underWay = useRef<Promise<unknown>>(Promise.resolve());

  useLayoutEffect(() => {
    let [current, busy, stale, notBefore, timer] = [true, false, false, 0, 0];

    async function ask(): Promise<void> {
      if (!current) return;
      const began = performance.now();
      stale = false;
      try {
        const reply = await feed.source.ask(name, query);
        if (!current) return;
        setAnswered({ query, reply });
        feed.report(name);
        notBefore = began + Math.max(period, BACK_OFF * (performance.now() - began));
      } catch (error) {
        if (current && !(error instanceof Unreachable)) feed.report(name, (error as Error).message);
      }
      busy = false;
      if (stale) refresh();
    }

    function enqueue(): void {
      if (name === 'flame' || name === 'compare') {
        underWay.current = underWay.current.then(ask);
        feed.graphPainted = underWay.current.then(nextPaint);
      } else {
        underWay.current = underWay.current.then(() => feed.graphPainted).then(ask);
      }
    }

    function refresh(): void {
      stale = true;
      if (busy || !current || document.hidden || notBefore === Number.POSITIVE_INFINITY) return;
      busy = true;
      timer = setTimeout(enqueue, notBefore - performance.now());
    }

    const onChange = ({ targets }: Change): void => {
      if (targets && name === 'overview') notBefore = 0;
      refresh();
    };
    const onVisibility = (): void => void (stale && refresh());
    busy = true;
    enqueue();
    feed.listeners.add(onChange);
    document.addEventListener('visibilitychange', onVisibility);
    return () => {
      current = false;
      clearTimeout(timer);
      feed.listeners.delete(onChange);
      document.removeEventListener('visibilitychange', onVisibility);
      feed.report(name);
    };
  }, [name, JSON.stringify(query), period]);
  return answered;
}
