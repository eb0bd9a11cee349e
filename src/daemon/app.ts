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
import { ProfctlError } from '../model/errors';
import { parseChoice } from '../model/options';
import { profileOf } from '../model/timeline-data';
import type { Overview, QueryName } from '../model/wire';
import { type Access, parametersOf } from './access';
import type { Collector } from './collector';
import { fieldsOf, parseInput, QUERIES, STACKS, START } from './inputs';
import { METRICS_TYPE, metricsOf } from './metrics';
import type { Pusher } from './push/pusher';
import { openRecording } from './recordings';
import { notFound, refusalOf } from './refusal';
import type { Source } from './source';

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

/** Without a collector, the samples come from files. */
export function createApp(
  source: Source,
  collector: Collector | undefined,
  access: Access,
  pusher: Pusher | undefined,
): Express {
  const app = express().disable('x-powered-by').disable('etag');
  const complete = (overview: Overview, stored: boolean): Overview => {
    const own = source.withStatus((!stored && collector?.complete(overview)) || overview);
    return pusher?.complete(own) ?? own;
  };
  app.use((_request, response, next) => {
    response.set(HEADERS);
    next();
  });
  // Probes and scrapers come by names that the daemon cannot know. One route tells nothing, and the other needs the token.
  app.get('/healthz', (_request, response) => response.type('text').send('ok\n'));
  app.get('/metrics', async (request, response) => {
    access.checkToken(request);
    const overview = complete((await source.answer('overview', {})) as Overview, false);
    response.set({ 'Content-Type': METRICS_TYPE, 'Cache-Control': 'no-store' }).end(metricsOf(overview));
  });
  app.use((request, _response, next) => {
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
    const reply = async (input: unknown): Promise<unknown> => {
      const query = parseInput<object>(QUERIES[name], input);
      const result = await source.answer(name, query);
      if (name !== 'overview') return result;
      return { ...complete(result as Overview, source.isStored(query)), formats: OUTPUT_FORMAT_NAMES };
    };
    app.get(`/api/${name}`, async (request, response) => response.json(await reply(fieldsOf(parametersOf(request)))));
    app.post(`/api/${name}`, async (request, response) => response.json(await reply(request.body)));
  }
  app.get('/api/export/:format', exporter(source));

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

function exporter(source: Source): RequestHandler {
  let running = 0;
  return async (request, response) => {
    const name = parseChoice('format', request.params.format, OUTPUT_FORMAT_NAMES);
    const { hideHost, ...filter } = parseInput(STACKS, fieldsOf(parametersOf(request)));
    const selected = await source.read(filter);
    if (running >= MAX_EXPORTS) throw new ProfctlError('ERR_PROFCTL_BUSY', 'too many exports are under way; try again');
    const { extensions, mediaType, write } = OUTPUT_FORMATS[name];
    const profile = profileOf(...selected);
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
