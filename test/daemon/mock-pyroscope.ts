import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { Profile } from 'pprof-format';
import { onTestFinished } from 'vitest';

type Fault = 'hang' | { status: number; message?: string; headers?: Record<string, string> };
type Point = { labels: Record<string, string>; type: string; time: number; value: number };

function check(holds: unknown, rule: string) {
  if (!holds) throw new Error(rule);
}

/** Applies Pyroscope's documented rules and default limits. */
function pointsOf(body: string): Point[] {
  const { series } = JSON.parse(body);
  check(series.length === 1 && series[0].samples.length === 1, 'one profile a request');
  const labels = Object.fromEntries(series[0].labels.map(({ name, value }) => [name, value]));
  check(Object.keys(labels).length === series[0].labels.length, 'duplicate label names');
  check(labels.__name__ && labels.__delta__ === 'false', '__name__ and __delta__');
  const bytes = gunzipSync(Buffer.from(series[0].samples[0].rawProfile, 'base64'));
  check(bytes.length <= 2e6, 'larger than the burst');
  const pprof = Profile.decode(bytes);
  const string = (at) => pprof.stringTable.strings[Number(at)] ?? check(false, 'string index');
  const time = Number(BigInt(pprof.timeNanos) / 1000n) / 1e3;
  check(time > Date.now() - 3_600_000 && time < Date.now() + 600_000, 'profile time');
  check(pprof.sample.length <= 16_000, 'too many entries');
  check(string(0) === '' && pprof.periodType && pprof.sampleType.length > 0, 'types');
  check(![...pprof.location, ...pprof.function].some(({ id }) => Number(id) === 0), 'id 0');
  const nameOf = ({ type, unit }) => `${string(type)}:${string(unit)}`;
  const types = pprof.sampleType.map((type) => `${labels.__name__}:${nameOf(type)}:${nameOf(pprof.periodType)}`);
  check(!types.join().includes('-'), 'a - in a type');
  return pprof.sample.flatMap(({ label, value }) => {
    const all: Record<string, string> = {
      ...labels,
      ...Object.fromEntries(label.map((it) => [string(it.key), string(it.str)])),
    };
    check(Object.keys(all).length <= 30, 'too many labels');
    for (const [name, content] of Object.entries(all)) {
      check(/^[A-Za-z_]\w{0,1023}$/.test(name) && Buffer.byteLength(content) <= 2048, 'label');
    }
    check(value.length === types.length && value.every((it) => it >= 0), 'values');
    return types.map((type, at) => ({ labels: all, type, time, value: Number(value[at]) }));
  });
}

/** A Pyroscope on loopback. It answers with `faults`, in turn, before it stores anything. */
export async function mockPyroscope(required: IncomingHttpHeaders = {}) {
  const points: Point[] = [];
  const faults: Fault[] = [];
  const requests: { time: number; body: string }[] = [];
  const violations: string[] = [];
  const rules = { poison: undefined as string | undefined };

  async function answer(request: IncomingMessage): Promise<Fault> {
    const body = await text(request);
    requests.push({ time: Date.now(), body });
    if (faults.length > 0) return faults.shift();
    if (rules.poison && body.includes(rules.poison)) return { status: 500 };
    if (request.method !== 'POST' || request.url !== '/push.v1.PusherService/Push') return { status: 404 };
    if (request.headers['content-type'] !== 'application/json') return { status: 415 };
    if (Object.entries(required).some(([name, value]) => request.headers[name] !== value)) {
      return { status: 401, message: `not accepted: ${request.headers.authorization}` };
    }
    try {
      for (const point of pointsOf(body)) points.push(point);
      return { status: 200 };
    } catch ({ message }) {
      violations.push(message);
      return { status: 400, message };
    }
  }

  const server = createServer(async (request, response) => {
    const reply = await answer(request).catch(() => 'hang' as const);
    if (reply === 'hang') return;
    response.writeHead(reply.status, { 'content-type': 'application/json', ...reply.headers });
    response.end(JSON.stringify({ message: reply.message }));
  });
  const listen = (port: number) => once(server.listen(port, '127.0.0.1'), 'listening');
  const stop = () => server.close().closeAllConnections();
  await listen(0);
  onTestFinished(stop);
  const { port } = server.address() as AddressInfo;
  const select = (type: string, labels: Record<string, string> = {}) =>
    points.filter(
      (point) =>
        point.type.startsWith(type) && Object.entries(labels).every(([name, it]) => (point.labels[name] ?? '') === it),
    );
  return {
    ...{ url: `http://127.0.0.1:${port}`, faults, requests, violations, rules, select, stop },
    resume: () => listen(port),
    total: (...query: Parameters<typeof select>) => select(...query).reduce((sum, { value }) => sum + value, 0),
  };
}
