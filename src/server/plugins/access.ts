import { hash, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { quote, Refusal } from '../../protocol/refusal.js';
import { TOKEN_SUBPROTOCOL_PREFIX } from '../../protocol/subprotocols.js';
import type { Access } from '../config.js';

const digest = (token: string): Buffer => hash('sha256', token, 'buffer');

/** Digests have one length, and every one is compared, so the time tells nothing of any token. */
function isAmong(digests: readonly Buffer[], offered: Buffer): boolean {
  return digests.reduce((found, known) => timingSafeEqual(known, offered) || found, false);
}

function tokenOf({ headers }: FastifyRequest): string | undefined {
  const bearer = /^bearer +(\S+) *$/i.exec(headers.authorization ?? '')?.[1];
  if (bearer !== undefined) return bearer;
  const offered = headers['sec-websocket-protocol']
    ?.split(/\s*,\s*/)
    .find((name) => name.startsWith(TOKEN_SUBPROTOCOL_PREFIX));
  return offered && Buffer.from(offered.slice(TOKEN_SUBPROTOCOL_PREFIX.length), 'base64url').toString();
}

export function checkAccess(app: FastifyInstance, authorizer: Authorizer): void {
  app.addHook('onRequest', (request, _reply, done) => {
    authorizer.check(request, request.routeOptions.url ?? '');
    done();
  });
}

/** Decides who may do what. */
export class Authorizer {
  readonly isOpen: boolean;
  private readonly writers: Buffer[];
  private readonly readers: Buffer[];
  private lastGoodHost?: string;

  constructor(private readonly access: Access) {
    this.writers = access.apiTokens.map(digest);
    this.readers = access.readTokens.map(digest);
    this.isOpen = this.writers.length + this.readers.length === 0;
  }

  /** Throws unless the request may go on. Pages and health routes need no token: they hold no data. */
  check(request: FastifyRequest, route: string): void {
    if (route === '/healthz' || route === '/readyz') return;
    const { host = '', origin } = request.headers;
    if (this.isOpen) this.checkHost(host);
    if (origin !== undefined) this.checkOrigin(origin, host);
    if (!route.startsWith('/v1/') && route !== '/metrics') return;
    if (!this.mayWrite(request) && request.method !== 'GET' && request.method !== 'HEAD') {
      throw new Refusal('read-only', 'This token only reads. Use one from API_TOKENS to write.');
    }
  }

  /** Throws when the request may not even read. */
  mayWrite(request: FastifyRequest): boolean {
    if (this.isOpen) return true;
    const token = tokenOf(request);
    if (!token) throw new Refusal('unauthorized', 'Send a token: -H "Authorization: Bearer TOKEN".');
    const offered = digest(token);
    const [writes, reads] = [isAmong(this.writers, offered), isAmong(this.readers, offered)];
    if (!writes && !reads) throw new Refusal('unauthorized', 'The token is not one of API_TOKENS or READ_TOKENS.');
    return writes;
  }

  /** A page whose own name was pointed at this machine (DNS rebinding) is same-origin, and only its Host gives it away. */
  private checkHost(host: string): void {
    if (host === this.lastGoodHost) return;
    const name = host
      .toLowerCase()
      .replace(/:\d*$/, '')
      .replace(/^\[(.*)\]$/, '$1');
    const { hosts } = this.access;
    if (!(name === '' || name === 'localhost' || isIP(name) || hosts.includes(name) || hosts.includes('*'))) {
      throw new Refusal(
        'forbidden-host',
        `This service has no tokens, and does not answer to the name ${quote(name)}. Add it to ALLOWED_HOSTS.`,
      );
    }
    this.lastGoodHost = host;
  }

  private checkOrigin(origin: string, host: string): void {
    const own = host.toLowerCase();
    if (origin === `http://${own}` || origin === `https://${own}` || this.access.origins.includes(origin)) return;
    throw new Refusal(
      'forbidden-origin',
      `Pages from ${quote(origin)} may not use this service. Add that origin to ALLOWED_ORIGINS.`,
    );
  }
}
