import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import express, {
  type ErrorRequestHandler,
  type Express,
  type Request,
  type RequestHandler,
  type Response,
} from 'express';
import { OUTPUT_FORMAT_NAMES, OUTPUT_FORMATS } from '../formats/table';
import { answer } from '../model/answer';
import { ProfctlError } from '../model/errors';
import { parseChoice } from '../model/options';
import type { Timeline } from '../model/timeline';
import { profileOf } from '../model/timeline-data';
import type { Overview, QueryName } from '../model/wire';
import { type Access, parametersOf } from './access';
import type { Changes } from './changes';
import type { Collector } from './collector';
import { fieldsOf, parseInput, QUERIES, STACKS, START } from './inputs';
import { openRecording } from './recordings';
import { notFound, refusalOf } from './refusal';

const PAGE = join(__dirname, '../web');
/** A focus may be 30,000 names long. */
const MAX_BODY = '16mb';
/** Each holds a copy of its samples until its reader has taken them. */
const MAX_EXPORTS = 4;
const STALLED_READER = 60_000;

const HEADERS = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'Cross-Origin-Resource-Policy': 'same-origin',
  // The token is in the page's address.
  'Referrer-Policy': 'no-referrer',
  'X-Content-Type-Options': 'nosniff',
};

/** Without a collector, the timeline comes from files. */
export function createApp(
  timeline: Timeline,
  collector: Collector | undefined,
  access: Access,
  changes: Changes,
): Express {
  const app = express().disable('x-powered-by').disable('etag');
  app.use((request, response, next) => {
    response.set(HEADERS);
    access.checkSite(request);
    next();
  });
  app.use('/api', (request, response, next) => {
    response.set('Cache-Control', 'no-store');
    access.checkToken(request);
    next();
  });
  app.use('/api', express.json({ limit: MAX_BODY, type: () => true }));

  for (const name of Object.keys(QUERIES) as QueryName[]) {
    const reply = (input: unknown): unknown => {
      const start = performance.now();
      const result = answer(timeline, name, parseInput<object>(QUERIES[name], input));
      changes.spent(performance.now() - start);
      if (name !== 'overview') return result;
      return { ...(collector?.complete(result as Overview) ?? result), formats: OUTPUT_FORMAT_NAMES };
    };
    app.get(`/api/${name}`, (request, response) => response.json(reply(fieldsOf(parametersOf(request)))));
    app.post(`/api/${name}`, (request, response) => response.json(reply(request.body)));
  }
  app.get('/api/export/:format', exporter(timeline));

  const targetOf = ({ params }: Request): ReturnType<Collector['target']> => {
    if (!collector) throw notFound('this daemon shows files; run "profctl serve" without any to see processes');
    return collector.target(String(params.pid));
  };
  app.post('/api/targets/:pid/start', async (request, response) => {
    response.json(await targetOf(request).start(parseInput(START, request.body)));
  });
  app.post('/api/targets/:pid/stop', async (request, response) => {
    response.json(await targetOf(request).stop());
  });
  app.get('/api/targets/:pid/download', async (request, response) => {
    const { pid, requested } = targetOf(request);
    const file = await openRecording(requested);
    if (!file)
      throw notFound(`process ${pid} has no recording in a file that can be read; export what is shown instead`);
    await send(response.attachment(`profctl-${pid}.bin`), file.createReadStream({ start: 0 }));
  });

  app.use(express.static(PAGE));
  app.use(({ path }) => {
    throw notFound(
      path === '/' ? 'the page is not built; run "npm run build"' : 'there is no such route; see docs/api.md',
    );
  });
  return app.use(refuse);
}

function exporter(timeline: Timeline): RequestHandler {
  let running = 0;
  return async (request, response) => {
    const name = parseChoice('format', request.params.format, OUTPUT_FORMAT_NAMES);
    const { hideHost, ...filter } = parseInput(STACKS, fieldsOf(parametersOf(request)));
    if (running >= MAX_EXPORTS) throw new ProfctlError('ERR_PROFCTL_BUSY', 'too many exports are under way; try again');
    const { extensions, mediaType, write } = OUTPUT_FORMATS[name];
    const profile = profileOf(timeline, filter);
    const metric = filter.metric ?? (profile.has('cpu') ? 'cpu' : 'alloc');
    const content = begun(write(profile, { metric, guestOnly: hideHost }));
    running++;
    await send(response.attachment(`profile${extensions[0]}`).type(mediaType), content).finally(() => running--);
  };
}

/** Runs a writer up to its first piece, while its failure can still be a reply and not a cut connection. */
function begun<Piece>(content: Iterable<Piece>): Iterable<Piece> {
  const pieces = content[Symbol.iterator]();
  const first = pieces.next();
  return (function* (): Iterable<Piece> {
    for (let next = first; !next.done; next = pieces.next()) yield next.value;
  })();
}

function send(response: Response, content: Iterable<string | Uint8Array> | AsyncIterable<Uint8Array>): Promise<void> {
  response.setTimeout(STALLED_READER, () => response.destroy());
  return pipeline(content, response);
}

const refuse: ErrorRequestHandler = (error, _request, response, _next) => {
  const [status, body] = refusalOf(error);
  if (response.headersSent || response.destroyed) response.destroy();
  else response.status(status).json(body);
};
