// Pyroscope's Push route, in Connect's JSON. Only this file sees the credentials.
import { isIP } from 'node:net';
import { ProfctlError, reasonOf } from '../../model/errors';
import { INVALID_OPTION } from '../../model/options';
import { isLoopback } from '../access';

const ROUTE = '/push.v1.PusherService/Push';
const TENANT = /^(?!\.\.?$)[\w!.*'()-]{1,150}$/;
const MAX_REPLY = 16_384;
const MAX_REASON = 200;

/** One profile, ready to be sent. */
export interface Parcel {
  id: string;
  labels: Record<string, string>;
  /** Gzipped. */
  pprof: Buffer;
  /** The profile's own, in milliseconds since the Unix epoch. */
  time: number;
}

export interface Failure {
  /** 0 if there was no answer. */
  status: number;
  reason: string;
  /** How many milliseconds the server asks to be left alone. */
  wait: number;
}

export class Endpoint {
  /** Safe to show. */
  readonly origin: string;
  readonly warnings: string[] = [];
  private readonly url: string;
  private readonly headers: Record<string, string> = { 'Content-Type': 'application/json' };
  private readonly secrets: string[];

  constructor(address: string, env: NodeJS.ProcessEnv) {
    const url = parseAddress(address);
    this.origin = url.origin;
    this.url = url.origin + url.pathname.replace(/\/+$/, '').replace(ROUTE, '') + ROUTE;
    // A value read from a file often ends in a line break.
    const [token, user, password, tenant] = ['TOKEN', 'USER', 'PASSWORD', 'TENANT'].map(
      (name) => env[`PROFCTL_PUSH_${name}`]?.trim() ?? '',
    );
    if (token && (user || password))
      refuse('PROFCTL_PUSH_TOKEN excludes PROFCTL_PUSH_USER and _PASSWORD; set one kind');
    if (!user !== !password) refuse('PROFCTL_PUSH_USER and PROFCTL_PUSH_PASSWORD go together; set both');
    if (/[^!-~]/.test(token))
      refuse('PROFCTL_PUSH_TOKEN has a space or a character outside ASCII; give the bare token');
    if (tenant && !TENANT.test(tenant)) {
      refuse("PROFCTL_PUSH_TENANT is not a tenant's name; use at most 150 letters, digits and !-_.*'()");
    }
    const basic = user && Buffer.from(`${user}:${password}`).toString('base64');
    this.secrets = [basic, token, password].filter(Boolean);
    if (token || basic) this.headers.Authorization = token ? `Bearer ${token}` : `Basic ${basic}`;
    if (tenant) this.headers['X-Scope-OrgID'] = tenant;
    const host = url.hostname.replace(/^\[|\]$/g, '');
    const local = host === 'localhost' || (isIP(host) !== 0 && isLoopback(host));
    if (this.secrets.length > 0 && url.protocol === 'http:' && !local) {
      this.warnings.push(`the credentials for ${this.origin} travel without encryption; give --push an https address`);
    }
  }

  /** Never throws. One profile a request, since a failed batch may be partly stored. */
  async send({ id, labels, pprof }: Parcel, timeout: number): Promise<Failure | undefined> {
    const series = {
      labels: Object.entries(labels).map(([name, value]) => ({ name, value })),
      samples: [{ ID: id, rawProfile: pprof.toString('base64') }],
    };
    const signal = AbortSignal.timeout(timeout);
    try {
      const body = JSON.stringify({ series: [series] });
      // A redirect would take the profile to a host that nobody named.
      const response = await fetch(this.url, {
        method: 'POST',
        headers: this.headers,
        body,
        redirect: 'manual',
        signal,
      });
      const { ok, status, headers } = response;
      const message = await messageOf(response);
      const isPage = headers.get('content-type')?.startsWith('text/html');
      if (ok && !isPage) return undefined;
      const reason = this.safe(`HTTP ${status}${ok ? ' with a web page' : ''}${message && `: ${message}`}`);
      return { status, reason, wait: waitOf(headers.get('retry-after') ?? '') };
    } catch (error) {
      const cause = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
      const reason = signal.aborted ? `no answer in ${timeout / 1000} s` : reasonOf(cause) || String(cause.code);
      return { status: 0, reason: this.safe(reason), wait: 0 };
    }
  }

  /** A proxy may quote the request in its refusal. */
  private safe(text: string): string {
    const hidden = this.secrets.reduce((rest, secret) => rest.replaceAll(secret, '[hidden]'), text);
    return hidden.replace(/[\s\p{Cc}]+/gu, ' ').slice(0, MAX_REASON);
  }
}

function refuse(message: string): never {
  throw new ProfctlError(INVALID_OPTION, message);
}

/** The errors do not quote the address, which may hold a password. */
function parseAddress(address: string): URL {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) refuse('invalid --push; give an address such as http://localhost:4040');
  if (url.username || url.password || url.search || url.hash) {
    const remedy = 'set PROFCTL_PUSH_TOKEN, or PROFCTL_PUSH_USER and PROFCTL_PUSH_PASSWORD';
    refuse(`--push takes no credentials or query, since every user can read a command line; ${remedy}`);
  }
  return url;
}

/** The status stands even if the body is cut, endless or not Connect's. */
async function messageOf({ body }: Response): Promise<string> {
  try {
    let bytes = Buffer.alloc(0);
    for await (const piece of body ?? []) {
      bytes = Buffer.concat([bytes, piece]);
      if (bytes.length > MAX_REPLY) return '';
    }
    const { message } = JSON.parse(bytes.toString());
    return typeof message === 'string' ? message : '';
  } catch {
    return '';
  }
}

/** Retry-After is seconds or a date. */
function waitOf(header: string): number {
  return (/^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now()) || 0;
}
