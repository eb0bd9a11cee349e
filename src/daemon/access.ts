import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { ProfctlError } from '../model/errors';

const FORBIDDEN = 'ERR_PROFCTL_FORBIDDEN';

export const isLoopback = (address: string): boolean => address === '::1' || address.startsWith('127.');
export const isWildcard = (address: string): boolean => address === '0.0.0.0' || address === '::';

export function parametersOf({ url = '' }: IncomingMessage): URLSearchParams {
  return new URLSearchParams(/\?(.*)/s.exec(url)?.[1]);
}

/** Equal lengths let a comparison take constant time. */
const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Who may talk to the daemon. Each check throws its refusal. */
export class Access {
  private readonly token: Buffer;
  private readonly names: string[];
  private readonly anyAddress: boolean;

  constructor(token: string, host: string) {
    this.token = digest(token);
    this.anyAddress = isWildcard(host);
    const own = this.anyAddress ? hostname() : host;
    this.names = ['localhost', '127.0.0.1', '::1', own.toLowerCase()];
  }

  /** Another site can point a name of its own at this address. The port is free, since a tunnel may change it. */
  checkSite({ headers: { host = '', origin } }: IncomingMessage): void {
    const [, bracketed, name = bracketed ?? ''] = /^(?:\[(.+)\]|([^:]+))(?::\d+)?$/.exec(host.toLowerCase()) ?? [];
    if (!this.names.includes(name) && !(this.anyAddress && isIP(name))) {
      throw new ProfctlError(
        FORBIDDEN,
        'the Host is not this daemon; use the printed address, or give the name to --host',
      );
    }
    if (origin !== undefined && origin !== `http://${host}` && origin !== `https://${host}`) {
      throw new ProfctlError(FORBIDDEN, 'the request comes from another site; use the page at the printed address');
    }
  }

  checkToken(request: IncomingMessage): void {
    const given = /^Bearer (.+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? parametersOf(request).get('token');
    if (timingSafeEqual(digest(given ?? ''), this.token)) return;
    throw new ProfctlError(
      'ERR_PROFCTL_TOKEN',
      'the token is missing or wrong; open the address that "profctl serve" printed',
    );
  }
}
