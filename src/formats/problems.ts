import { quote, Refusal } from '../protocol/refusal.js';
import type { ReadLimits } from './types.js';

export function unreadable(line: number, cause: string): Refusal {
  return new Refusal('unreadable-file', `Line ${line}: ${cause}.`, { line });
}

export function listNames(names: string[]): string {
  return names.slice(0, 12).map(quote).join(', ') + (names.length > 12 ? ', …' : '');
}

const LIMITS = {
  maxUploadBytes: ['bytes', 'MAX_UPLOAD_BYTES'],
  maxNodes: ['nodes', 'MAX_NODES'],
  maxLinks: ['links', 'MAX_LINKS'],
  maxNesting: ['levels of nesting', 'MAX_NESTING'],
} as const;

export function overLimit(limits: ReadLimits, limit: keyof ReadLimits, subject = 'The file'): Refusal {
  const [unit, variable] = LIMITS[limit];
  const detail = `${subject} has more than ${limits[limit]} ${unit}. Send a smaller one, or raise ${variable}.`;
  return new Refusal('limit-exceeded', detail);
}

/** One warning of each kind, with how often it arose and its first example. */
export class Warnings {
  private readonly kinds = new Map<string, { count: number; example: string }>();
  private readonly notes = new Set<string>();

  note(sentence: string): void {
    this.notes.add(sentence);
  }

  count(kind: string, example: () => string): void {
    const tally = this.kinds.get(kind);
    if (tally) tally.count++;
    else this.kinds.set(kind, { count: 1, example: example() });
  }

  list(): string[] {
    const counted = [...this.kinds].map(
      ([kind, { count, example }]) => `${kind}: ${count} (${count > 1 ? 'first: ' : ''}${example}).`,
    );
    return [...this.notes, ...counted];
  }
}
