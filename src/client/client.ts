import type {
  Changes,
  Diff,
  DiffPage,
  ExportFormat,
  Forwarding,
  NewSession,
  Optimize,
  Place,
  Places,
  Report,
  ReportOptions,
  SessionFilter,
  SessionPage,
  SessionPatch,
  State,
} from '../protocol/sessions.js';
import type {
  LinkName,
  Patched,
  Salvo,
  SalvoDiffs,
  Topology,
  TopologyDocument,
  TopologyPage,
  TopologyPatch,
  Uploaded,
  UsagePage,
} from '../protocol/topologies.js';
import type { ReadOptions } from '../protocol/uploads.js';
import { type Call, type ClientOptions, fitsInPath, Http, segment } from './http.js';
import type { Update } from './tree.js';
import { type WatchOptions, type WatchTarget, watch } from './watch.js';

export interface WriteOptions {
  /** Fail with `cursor-mismatch` unless this is still the cursor. */
  ifMatch?: string;
  /** Answer as usual, and commit nothing. */
  dryRun?: boolean;
}

export interface UploadOptions extends WriteOptions, ReadOptions {
  /** What is down stays down, unless the body says `"up": true`. */
  keepDown?: boolean;
}

export interface JoinOptions extends WriteOptions {
  /** Fail with `cannot-serve` if a joiner would go unserved, or a patch would end a member's service. */
  strict?: boolean;
}

export type { SessionFilter };

type PageOptions = { after?: string; limit?: number };
type DeleteOptions = WriteOptions & { force?: boolean };
type Tagged = Topology & { cursor: string };

const topology = (name: string): string => `v1/topologies/${segment(name)}`;
const session = (name: string): string => `v1/sessions/${segment(name)}`;
const receiver = (name: string, id: string, port: string): string | undefined =>
  fitsInPath(id) && fitsInPath(port) ? `${session(name)}/members/${segment(id)}/ports/${segment(port)}` : undefined;

/** Unknown options travel in the query, where the service refuses them: a misspelt `dryRun` must not commit. */
function write({ ifMatch, ...query }: WriteOptions = {}, body?: object): Call {
  return { ifMatch, query, body: body && JSON.stringify(body) };
}

/** A method for each operation of the OpenAPI document, under the same name, and `drain`. No call is retried. */
export class Client {
  readonly #http: Http;

  constructor(options: ClientOptions) {
    this.#http = new Http(options);
  }

  async listTopologies(page?: PageOptions): Promise<TopologyPage> {
    return this.#http.json('GET', 'v1/topologies', { query: page });
  }

  /** `source` is a document, or the content of a file in any format that the service reads. */
  async putTopology(
    name: string,
    source: TopologyDocument | string | Uint8Array | Blob,
    options?: UploadOptions,
  ): Promise<Uploaded> {
    const isFile = typeof source === 'string' || source instanceof Uint8Array || source instanceof Blob;
    // What `getTopology` gave can be put back as it is.
    const body = isFile ? source : JSON.stringify({ ...source, cursor: undefined });
    return this.#http.json('PUT', topology(name), { ...write(options), body });
  }

  /** With `ifNoneMatch`, undefined while that is still the cursor. */
  getTopology(name: string): Promise<Tagged>;
  getTopology(name: string, options: { ifNoneMatch?: string }): Promise<Tagged | undefined>;
  async getTopology(name: string, { ifNoneMatch }: { ifNoneMatch?: string } = {}): Promise<Tagged | undefined> {
    const answer = await this.#http.send('GET', topology(name), { ifNoneMatch });
    return answer.status === 304 ? undefined : { ...this.#http.parse<Topology>(answer), cursor: answer.cursor };
  }

  async patchTopology(name: string, patch: TopologyPatch, options?: WriteOptions): Promise<Patched> {
    return this.#http.json('PATCH', topology(name), write(options, patch));
  }

  /** A patch that empties a node or a link for maintenance, or with `undo` lifts that. The answer's `remaining` names who is still on it. */
  async drain(
    name: string,
    target: { node: string | number } | { link: LinkName },
    { undo, ...options }: WriteOptions & { undo?: boolean } = {},
  ): Promise<Patched> {
    const drain = !undo;
    return this.patchTopology(
      name,
      'node' in target ? { nodes: [{ id: target.node, drain }] } : { links: [{ ...target.link, drain }] },
      options,
    );
  }

  /** Changes the members of many sessions at once, or of none. */
  async sendSalvo(name: string, salvo: Salvo, options?: JoinOptions): Promise<SalvoDiffs> {
    return this.#http.json('POST', `${topology(name)}/changes`, write(options, salvo));
  }

  async deleteTopology(name: string, options?: DeleteOptions): Promise<void> {
    await this.#http.send('DELETE', topology(name), write(options));
  }

  /** Each direction of a link that carries a tree. With `sort: 'load'`, the fullest first. */
  async getUsage(name: string, page?: PageOptions & { sort?: 'load' }): Promise<UsagePage> {
    return this.#http.json('GET', `${topology(name)}/usage`, { query: page });
  }

  async listSessions(page?: PageOptions & SessionFilter): Promise<SessionPage> {
    return this.#http.json('GET', 'v1/sessions', { query: page });
  }

  async createSession(name: string, definition: NewSession, options?: JoinOptions): Promise<State> {
    return this.#http.json('PUT', session(name), write(options, definition));
  }

  /** With a format, the tree as the text of such a file. */
  getSession(name: string): Promise<State>;
  getSession(name: string, options: { format: ExportFormat }): Promise<string>;
  async getSession(name: string, query?: { format: ExportFormat }): Promise<State | string> {
    const answer = await this.#http.send('GET', session(name), { query });
    return query?.format ? answer.text : this.#http.parse<State>(answer);
  }

  /** A JSON merge patch of the options, `labels` and `root`: null unsets. */
  async patchSession(name: string, patch: SessionPatch, options?: JoinOptions): Promise<Diff> {
    return this.#http.json('PATCH', session(name), write(options, patch));
  }

  async deleteSession(name: string, options?: DeleteOptions): Promise<void> {
    await this.#http.send('DELETE', session(name), write(options));
  }

  /** On a metric, the member comes with its place. */
  async addMember(
    name: string,
    member: string | number | ({ id: string | number } & Place),
    options?: JoinOptions,
  ): Promise<Diff> {
    const { id, ...place } = typeof member === 'object' ? member : { id: member };
    if (!fitsInPath(`${id}`)) return this.changeMembers(name, { add: [member] }, options);
    return this.#http.json('PUT', `${session(name)}/members/${segment(`${id}`)}`, write(options, place));
  }

  async deleteMember(name: string, id: string | number, options?: WriteOptions): Promise<Diff> {
    if (!fitsInPath(`${id}`)) return this.changeMembers(name, { delete: [id] }, options);
    return this.#http.json('DELETE', `${session(name)}/members/${segment(`${id}`)}`, write(options));
  }

  /** A receiver on one of a node's ports. The node is a member while it has one. */
  async addPort(name: string, id: string | number, port: string | number, options?: JoinOptions): Promise<Diff> {
    const path = receiver(name, `${id}`, `${port}`);
    if (!path) return this.changeMembers(name, { add: [{ id, port }] }, options);
    return this.#http.json('PUT', path, write(options));
  }

  async deletePort(name: string, id: string | number, port: string | number, options?: WriteOptions): Promise<Diff> {
    const path = receiver(name, `${id}`, `${port}`);
    if (!path) return this.changeMembers(name, { delete: [{ id, port }] }, options);
    return this.#http.json('DELETE', path, write(options));
  }

  async changeMembers(name: string, changes: Changes, options?: JoinOptions): Promise<Diff> {
    return this.#http.json('POST', `${session(name)}/changes`, write(options, changes));
  }

  async optimize(name: string, { maxChanges, effort, ...options }: Optimize & WriteOptions = {}): Promise<Diff> {
    return this.#http.json('POST', `${session(name)}/optimize`, write(options, { maxChanges, effort }));
  }

  async listDiffs(name: string, page?: { since?: string; limit?: number; detail?: boolean }): Promise<DiffPage> {
    return this.#http.json('GET', `${session(name)}/diffs`, { query: page });
  }

  async getForwarding(name: string): Promise<Forwarding> {
    return this.#http.json('GET', `${session(name)}/forwarding`);
  }

  async getReport(name: string, query?: ReportOptions): Promise<Report> {
    return this.#http.json('GET', `${session(name)}/report`, { query });
  }

  async getPlaces(name: string): Promise<Places> {
    return this.#http.json('GET', `${session(name)}/places`);
  }

  async getAccess(): Promise<{ write: boolean }> {
    return this.#http.json('GET', 'v1/access');
  }

  async getMetrics(): Promise<string> {
    return (await this.#http.send('GET', 'metrics')).text;
  }

  isAlive(): Promise<boolean> {
    return this.#isOk('healthz');
  }

  isReady(): Promise<boolean> {
    return this.#isOk('readyz');
  }

  /**
   * Follows one session, or all sessions on a topology, through lost connections and restarts. Each update is the net
   * change since the one before, so a loop that applies them all always holds the service's tree.
   */
  watch(target: WatchTarget, options?: WatchOptions): AsyncGenerator<Update, void, undefined> {
    return watch(this.#http, target, options);
  }

  #isOk(path: string): Promise<boolean> {
    return this.#http.json<{ status?: string }>('GET', path).then(
      ({ status }) => status === 'ok',
      () => false,
    );
  }
}
