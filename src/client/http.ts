import { cursorOf } from '../protocol/etag.js';
import { SteinerdError } from './error.js';

export interface ClientOptions {
  /** The service's address, with the path that a proxy puts before it, if any. */
  url: string | URL;
  token?: string;
  /** How long a call may take. Two minutes by default, as a large upload can need that. */
  timeoutMs?: number;
}

export interface Call {
  query?: Record<string, string | number | boolean | undefined>;
  body?: string | Uint8Array | Blob;
  ifMatch?: string;
  ifNoneMatch?: string;
  signal?: AbortSignal;
}

export interface Answer {
  status: number;
  text: string;
  cursor: string;
}

const NETWORK_ERRORS: Record<string, string> = {
  ECONNREFUSED: 'nothing listens there. Is the service running?',
  ENOTFOUND: 'the host name does not resolve.',
};

/** URL parsers fold "." and ".." away however they are encoded, and half a surrogate pair has no UTF-8 form. */
export const fitsInPath = (text: string): boolean => !/^\.{0,2}$|\p{Surrogate}/u.test(text);

export function segment(name: string): string {
  if (fitsInPath(name)) return encodeURIComponent(name);
  throw new SteinerdError('invalid-field', `${JSON.stringify(name)} cannot be a name: a URL's path cannot hold it.`);
}

/** Makes requests, and turns every way in which they fail into a `SteinerdError`. */
export class Http {
  readonly base: URL;
  readonly token?: string;
  private readonly timeoutMs: number;

  constructor({ url, token, timeoutMs = 120_000 }: ClientOptions) {
    const base = /^https?:\/\//i.test(`${url}`) && URL.canParse(`${url}`) ? new URL(url) : undefined;
    if (!base || base.username || base.password) {
      throw new TypeError('The address must look like http://127.0.0.1:8080, with no user name or password.');
    }
    this.base = new URL(base.pathname.replace(/\/*$/, '/').replace(/^\/+/, '/'), base);
    this.token = token || undefined;
    this.timeoutMs = timeoutMs;
  }

  async json<T>(method: string, path: string, call?: Call): Promise<T> {
    return this.parse(await this.send(method, path, call));
  }

  parse<T>(answer: Answer): T {
    const value = parseObject(answer.text);
    if (!value) throw this.badAnswer(answer.status);
    return value as T;
  }

  async send(method: string, path: string, call: Call = {}): Promise<Answer> {
    const url = new URL(path, this.base);
    for (const [key, value] of Object.entries(call.query ?? {})) {
      if (value !== undefined) url.searchParams.set(key, `${value}`);
    }
    const answer = await this.exchange(
      url,
      { method, headers: this.headers(call), body: call.body as Blob },
      call.signal,
    );
    const { status, text } = answer;
    if (status < 300 || status === 304) return answer;
    const problem = parseObject(text);
    if (typeof problem?.code !== 'string' || typeof problem.detail !== 'string') throw this.badAnswer(status);
    throw new SteinerdError(problem.code, problem.detail, { status, problem });
  }

  private headers({ ifMatch, ifNoneMatch }: Call): Record<string, string> {
    // Checked here because fetch would repeat the token in its complaint.
    if (/[^!-~]/.test(this.token ?? '')) {
      throw new SteinerdError('unauthorized', 'A token is printable ASCII with no spaces, and this one is not.');
    }
    return {
      ...(this.token !== undefined && { authorization: `Bearer ${this.token}` }),
      ...(ifMatch !== undefined && { 'if-match': `"${ifMatch}"` }),
      ...(ifNoneMatch !== undefined && { 'if-none-match': `"${ifNoneMatch}"` }),
    };
  }

  private async exchange(url: URL, init: RequestInit, signal?: AbortSignal): Promise<Answer> {
    signal?.throwIfAborted();
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const timer = setTimeout(abort, Math.min(this.timeoutMs, 2 ** 31 - 1));
    signal?.addEventListener('abort', abort);
    try {
      const response = await fetch(url, { ...init, signal: controller.signal });
      const cursor = cursorOf(response.headers.get('etag') ?? '');
      return { status: response.status, text: await response.text(), cursor };
    } catch (error) {
      signal?.throwIfAborted();
      const why = controller.signal.aborted ? `it took over ${this.timeoutMs} ms.` : explain(error as Error);
      throw new SteinerdError('no-answer', `No answer from ${this.base}: ${why}`, { cause: error });
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  }

  private badAnswer(status: number): SteinerdError {
    const advice = status >= 500 ? 'The service behind it may be away.' : 'Check the address.';
    const message = `${this.base} answered with status ${status}, and not as steinerd does. ${advice}`;
    return new SteinerdError('bad-answer', message, { status });
  }
}

export function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    const value = JSON.parse(text);
    return typeof value === 'object' && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}

function explain(error: Error): string {
  const { code = '', message } = (error.cause ?? error) as Error & { code?: string };
  return NETWORK_ERRORS[code] ?? `${message || code}.`;
}
