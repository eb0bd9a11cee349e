import { type ErrorReply, ROUTES } from '../../src/model/wire';
import { toParameters } from '../state/parameters';
import { type Daemon, type Source, Unreachable } from './source';

const RETRY_MS = 700;

export function daemonSource(token: string): Source {
  const address = (path: string, fields: object = {}): string => `${path}?${toParameters({ ...fields, token })}`;
  const send = (path: string, body: object): Promise<Response | undefined> =>
    fetch(path, {
      method: 'POST',
      headers: { authorization: `Bearer ${encodeURIComponent(token)}`, 'content-type': 'application/json' },
      body: JSON.stringify(body),
    }).catch(() => undefined);

  async function post<Answer>(path: string, body: object = {}): Promise<Answer> {
    const response = await send(path, body);
    const reply: unknown = await response?.json().catch(() => undefined);
    if (!response || reply === undefined) throw new Unreachable();
    if (!response.ok) throw new Error((reply as ErrorReply).message);
    return reply as Answer;
  }

  const watch: Daemon['watch'] = (onChange, onConnection) => {
    const socket = new WebSocket(`${location.origin.replace('http', 'ws')}${address(ROUTES.changes)}`);
    socket.onopen = () => onConnection('open');
    socket.onmessage = ({ data }) => onChange(JSON.parse(data));
    socket.onclose = async () => {
      // HTTP says why it failed, and browsers do not delay it after repeated failures as they do a WebSocket.
      for (let reachable = false; !reachable; ) {
        const response = await send(ROUTES.query('overview'), {});
        reachable = response?.ok === true;
        onConnection(response?.status === 401 || response?.status === 403 ? 'refused' : 'lost');
        await new Promise((done) => setTimeout(done, RETRY_MS));
      }
      watch(onChange, onConnection);
    };
  };

  return {
    ask: (name, query) => post(ROUTES.query(name), query),
    daemon: {
      watch,
      start: (pid, options) => post(ROUTES.start(pid), options),
      stop: (pid) => post(ROUTES.stop(pid)),
      downloadUrl: (pid) => address(ROUTES.download(pid)),
      exportUrl: (format, selection) => address(ROUTES.export(format), selection),
    },
  };
}
