import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import type { Random } from '../support/random.js';
import type { Frame, Outage, SessionRecord } from './record.js';
import { send } from './send.js';

/** Longer than any freeze: an attempt that its client gave up on could land after that client's next request. */
export const PATIENCE_MS = 30_000;
const MOST_ATTEMPTS = 2000;

/** Writers, readers, watchers and an operator, each of whom turns to any replica and records what it sees. */
export class Clients {
  readonly outages: Outage[] = [];
  writing = true;
  watching = true;
  requests = 0;
  repeats = 0;
  longCalls = 0;
  abandoned = 0;
  private time = 0;

  constructor(readonly urls: string[]) {}

  /** A caller that keeps to one replica. */
  through(url: string) {
    return new Clients([url]);
  }

  /** Repeats a request after a 503 or no answer. */
  async call(random: Random, method: string, path: string, body?: object) {
    for (let attempt = 0; attempt < MOST_ATTEMPTS && this.watching; attempt++) {
      const answer = await this.attempt(random, method, path, body);
      if (answer) return answer;
    }
    throw new Error(`${method} ${path} was never answered`);
  }

  private async attempt(random: Random, method: string, path: string, body?: object, url = random.pick(this.urls)) {
    const answer = await send(url + path, method, body, PATIENCE_MS);
    if (answer && answer.status !== 503) {
      assert(answer.status < 300, `${method} ${path}: ${JSON.stringify(answer.body)}`);
      this.requests++;
      return answer.body;
    }
    this.repeats++;
    await sleep(30);
    return undefined;
  }

  /** Asks once for work that the service may refuse, and leaves at the signal. */
  async offer(url: string, method: string, path: string, body: object | undefined, signal: AbortSignal) {
    const answer = await fetch(url + path, { method, body: body && JSON.stringify(body), signal })
      .then(async (response) => ({ status: response.status, body: JSON.parse(await response.text()) }))
      .catch(() => undefined);
    if (!answer && signal.aborted) this.abandoned++;
    if (!answer || answer.status === 429 || answer.status === 503) return undefined;
    assert(answer.status < 300, `${method} ${path}: ${JSON.stringify(answer.body)}`);
    this.longCalls++;
    return answer.body;
  }

  /** Optimizes, previews and reports among the writers, and hangs up on about half of its calls. */
  async askForLongWork(random: Random, records: SessionRecord[]) {
    while (this.writing) {
      const { first, optimized, reports } = random.pick(records);
      const call = random.pick(['optimize', 'optimize?dryRun=true', 'report']);
      const [method, body] = call === 'report' ? ['GET'] : ['POST', {}];
      const signal = AbortSignal.timeout(random.below(2) ? random.below(20) : PATIENCE_MS);
      const answer = await this.offer(
        random.pick(this.urls),
        method,
        `/v1/sessions/${first.name}/${call}`,
        body,
        signal,
      );
      if (answer && call === 'optimize') optimized.push(answer);
      if (answer && call === 'report') reports.push(answer);
      await sleep(50);
    }
  }

  /** With `home`, it goes to that replica first, as behind a proxy that routes by session. */
  async write(random: Random, members: string[], { first, writes, reads }: SessionRecord, home?: string) {
    const session = first.name;
    const present = new Set<string>();
    while (this.writing) {
      const member = random.pick(members);
      const joins = !present.delete(member);
      if (joins) present.add(member);
      const request = [random, joins ? 'PUT' : 'DELETE', `/v1/sessions/${session}/members/${member}`] as const;
      const sent = this.time++;
      const atOnce = await this.attempt(...request, undefined, home);
      const diff = atOnce ?? (await this.call(...request));
      writes.push({ member, joins, diff, repeated: !atOnce, sent, answered: this.time++, answeredAt: Date.now() });
      if (random.below(5) > 0) continue;
      const asked = this.time++;
      const read = [random, 'GET', `/v1/sessions/${session}`] as const;
      const state = (await this.attempt(...read, undefined, home)) ?? (await this.call(...read));
      reads.push({ state, sent: asked, answered: this.time++ });
    }
  }

  /** Keeps moving a member from one session to another, by salvos. */
  async switchMember(random: Random, member: string, records: SessionRecord[]) {
    for (let from: SessionRecord | undefined; this.writing; ) {
      const to = random.pick(records.filter((record) => record !== from));
      const sessions = from && [
        { name: from.first.name, delete: [member] },
        { name: to.first.name, add: [member] },
      ];
      const request = sessions
        ? ([random, 'POST', '/v1/topologies/net/changes', { sessions }] as const)
        : ([random, 'PUT', `/v1/sessions/${to.first.name}/members/${member}`, undefined] as const);
      const sent = this.time++;
      const atOnce = await this.attempt(...request);
      const answer = atOnce ?? (await this.call(...request));
      const span = {
        member,
        repeated: !atOnce,
        sent,
        answered: this.time++,
        answeredAt: Date.now(),
        isSalvo: Boolean(from),
      };
      from?.writes.push({ ...span, joins: false, diff: answer.sessions[0].diff });
      to.writes.push({ ...span, joins: true, diff: from ? answer.sessions[1].diff : answer });
      from = to;
    }
  }

  async flapLinks(random: Random) {
    const { links } = await this.call(random, 'GET', '/v1/topologies/net');
    while (this.writing) {
      const { id } = links[random.below(links.length)];
      await this.call(random, 'PATCH', '/v1/topologies/net', { links: [{ id, up: false }] });
      const from = this.time++;
      await sleep(80);
      this.outages.push({ link: id, from, to: this.time++ });
      await this.call(random, 'PATCH', '/v1/topologies/net', { links: [{ id, up: true }] });
    }
  }

  /** Follows some sessions, on either route. One that `roams` also hangs up now and then. */
  async watch(random: Random, streams: Map<string, Frame[]>, byTopology: boolean, roams: boolean) {
    while (this.watching) {
      const since = Object.fromEntries(
        [...streams].flatMap(([name, frames]) => frames.slice(-1).map(({ cursor }) => [name, cursor])),
      );
      const [only] = streams.keys();
      const path = byTopology ? '/v1/watch' : `/v1/sessions/${only}/watch${since[only] ? `?since=${since[only]}` : ''}`;
      const socket = new WebSocket(random.pick(this.urls).replace('http', 'ws') + path);
      const unexpected: string[] = [];
      socket.on('error', () => {});
      socket.on('open', () => byTopology && socket.send(JSON.stringify({ type: 'subscribe', topology: 'net', since })));
      socket.on('message', (data) => {
        if (!this.watching) return;
        const frame = JSON.parse(String(data));
        if (frame.type === 'diff' || frame.type === 'snapshot') streams.get(frame.session)?.push(frame);
        else if (frame.code === 'store-unavailable') socket.terminate();
        else if (frame.type === 'error' || frame.type === 'deleted') unexpected.push(String(data));
      });
      const leaveAt = roams ? Date.now() + 100 + random.below(800) : Infinity;
      while (this.watching && socket.readyState !== socket.CLOSED && Date.now() < leaveAt) await sleep(30);
      socket.removeAllListeners('message').terminate();
      assert.deepEqual(unexpected, []);
    }
  }
}
