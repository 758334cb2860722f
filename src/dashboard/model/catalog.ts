import { signal } from '@preact/signals';
import type { SessionSummary, TopologySummary } from '../../client/index.js';
import { MAX_NAME_LENGTH } from '../../protocol/common.js';
import type { SessionFilter, Unreadable } from '../../protocol/sessions.js';
import { fold, messageOf } from '../words.js';
import { Poller } from './poller.js';
import { client } from './service.js';

const PAGE_SIZE = 25;
const REFRESH_MS = 3000;
/** The API cannot search names, so a filtered page reads on through the names, but only so far. */
const SCAN_SIZE = 500;
const MOST_SCANS = 10;

export interface Page<T> {
  items: (T | Unreadable)[];
  next?: string;
  /** On all pages, whatever their names. */
  total?: number;
}

type Source<T> = (paging: { after?: string; limit: number; label?: string }) => Promise<Page<T>>;

/** One page of a list, kept fresh. */
export class Listing<T extends { name: string }> {
  readonly page = signal<Page<T> | undefined>(undefined);
  readonly error = signal<string | undefined>(undefined);
  /** A new object for each request by the user. `trail` holds the name after which each later page starts. */
  readonly query = signal({ filter: '', trail: [] as string[] });
  private readonly poller: Poller;

  constructor(
    private readonly source: Source<T>,
    life: AbortSignal,
    private readonly pageSize = PAGE_SIZE,
  ) {
    this.poller = new Poller(() => this.load(), REFRESH_MS, life);
  }

  get hasMore(): boolean {
    return this.page.value?.next !== undefined;
  }

  refresh(): void {
    this.poller.now();
  }

  filter(filter: string): void {
    this.query.value = { filter, trail: [] };
    this.refresh();
  }

  turn(direction: 'back' | 'on'): void {
    const { filter, trail } = this.query.value;
    const next = this.page.value?.next;
    if (direction === 'on' && (next === undefined || next === trail.at(-1))) return;
    this.query.value = { filter, trail: direction === 'back' ? trail.slice(0, -1) : [...trail, next as string] };
    this.refresh();
  }

  private async load(): Promise<void> {
    const query = this.query.value;
    const [text, after] = [query.filter.trim(), query.trail.at(-1)];
    try {
      const page = text ? await this.search(text, after, query) : await this.source({ after, limit: this.pageSize });
      if (query !== this.query.value) return;
      this.page.value = page;
      this.error.value = undefined;
    } catch (error) {
      this.error.value = messageOf(error);
    }
  }

  private async search(text: string, start: string | undefined, query: object): Promise<Page<T>> {
    const { pageSize } = this;
    // A name may hold "=" too, so it is tried when no session has the label.
    if (text.indexOf('=') > 0) {
      const labelled = await this.source({ after: start, limit: pageSize, label: text });
      if (labelled.total) return labelled;
    }
    const matches = ({ name }: { name: string }): boolean => fold(name).includes(fold(text));
    const items: Page<T>['items'] = [];
    let after = start;
    for (let scans = 0; scans < MOST_SCANS && items.length < pageSize && query === this.query.value; scans++) {
      const page = await this.source({ after, limit: SCAN_SIZE });
      items.push(...page.items.filter(matches));
      after = page.next;
      if (after === undefined) break;
    }
    if (items.length > pageSize) return { items: items.slice(0, pageSize), next: items[pageSize - 1].name };
    if (items.length > 0 || after === undefined || after >= text) return { items, next: after };
    // Names that begin with the text are found however far on they are.
    const ahead = await this.source({ after: justBefore(text), limit: pageSize });
    const found = ahead.items.filter(matches);
    return { items: found, next: found.length === pageSize ? ahead.next : after };
  }
}

/** A name that sorts before this one, with next to nothing between them. */
function justBefore(name: string): string {
  const letters = [...name].slice(0, MAX_NAME_LENGTH - 1);
  const last = letters.pop()?.codePointAt(0) as number;
  return `${letters.join('')}${String.fromCodePoint(last - 1)}\uffff`;
}

export function sessionListing(filter: SessionFilter, life: AbortSignal, pageSize?: number): Listing<SessionSummary> {
  const source: Source<SessionSummary> = async (paging) => {
    const { sessions, unreadable, next, total } = await client.value.listSessions({ ...filter, ...paging });
    return { items: [...unreadable, ...sessions], next, total };
  };
  return new Listing(source, life, pageSize);
}

export class Catalog {
  /** The session on the page, whose stream is ahead of the list. */
  readonly open = signal<SessionSummary | undefined>(undefined);
  readonly sessions: Listing<SessionSummary>;
  readonly topologies: Listing<TopologySummary>;

  constructor(life: AbortSignal) {
    this.sessions = sessionListing({}, life);
    this.topologies = new Listing(async ({ label, ...paging }) => {
      const { topologies, unreadable, next } = await client.value.listTopologies(paging);
      return { items: [...unreadable, ...topologies], next };
    }, life);
  }

  refresh(): void {
    this.sessions.refresh();
    this.topologies.refresh();
  }
}
