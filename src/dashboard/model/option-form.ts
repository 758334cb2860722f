/** A session's options as the text of a form's fields, and back. The table in protocol/options.ts decides which. */
import { type Algorithm, OPTIONS, type OptionName, optionsOf } from '../../protocol/options.js';
import type { SessionOptions, SessionPatch } from '../../protocol/sessions.js';

/** `avoid` has a field for each of its lists. */
export type FieldName = Exclude<OptionName, 'avoid'> | `avoid.${'tags' | 'nodes' | 'links'}`;
export type Texts = Partial<Record<FieldName | 'root', string>>;

export const LABEL_OF: Record<FieldName, string> = {
  bandwidth: 'Bandwidth, Mbit/s',
  priority: 'Priority, 0 to 7',
  preempt: 'Pre-empt',
  rootPort: 'Root port',
  minimize: 'Minimize',
  churnPrice: 'Churn price',
  swapRatio: 'Swap ratio',
  maxChanges: 'Max changes',
  maxStretch: 'Max stretch',
  maxDelay: 'Max delay, ms',
  maxGap: 'Max gap, such as 0.03',
  protected: 'Protected',
  labels: 'Labels, name=value',
  requireAny: 'Require any tag',
  requireAll: 'Require all tags',
  'avoid.tags': 'Avoid tags',
  'avoid.nodes': 'Avoid nodes',
  'avoid.links': 'Avoid links',
};
const FIELDS = Object.keys(LABEL_OF) as FieldName[];

export const optionOf = (field: FieldName): OptionName => field.split('.')[0] as OptionName;

export function kindOf(field: FieldName): 'number' | 'boolean' | 'choice' | 'lines' | 'text' {
  const schema: { type?: unknown; enum?: unknown } = { ...OPTIONS[optionOf(field)].schema } as object;
  if (schema.enum) return 'choice';
  if (schema.type === 'number' || schema.type === 'integer') return 'number';
  if (schema.type === 'object' || schema.type === 'array') return 'lines';
  return schema.type === 'boolean' ? 'boolean' : 'text';
}

export function fieldsOf(algorithm: Algorithm, hasTopology: boolean): FieldName[] {
  const offered = optionsOf(algorithm).filter((name) => hasTopology || !OPTIONS[name].needsTopology);
  return FIELDS.filter((field) => offered.includes(optionOf(field)));
}

/** Why an empty field cannot be filled in while the others are as they are. */
export function obstacleTo(field: FieldName, texts: Texts): string | undefined {
  if (texts[field]) return undefined;
  const name = optionOf(field);
  if (OPTIONS[name].needsRoot && !texts.root?.trim()) return 'Needs a root';
  const excludes = (a: OptionName, b: OptionName): boolean => OPTIONS[a].excludes?.includes(b) ?? false;
  const clash = FIELDS.find(
    (other) => texts[other] && (excludes(name, optionOf(other)) || excludes(optionOf(other), name)),
  );
  return clash && `Not with ${LABEL_OF[clash].split(',')[0].toLowerCase()}`;
}

export function textsOf({ avoid = {}, labels = {}, ...plain }: SessionOptions): Texts {
  const values = [
    ...Object.entries(plain),
    ...Object.entries(avoid).map(([list, ids]) => [`avoid.${list}`, ids]),
    ['labels', Object.entries(labels).map((label) => label.join('='))],
  ];
  return Object.fromEntries(values.map(([field, value]) => [field, [value].flat().join('\n')]));
}

export const linesIn = (text = ''): string[] =>
  text
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);

function labelsIn(text?: string): Map<string, string> {
  return new Map(
    linesIn(text).map((line) => {
      const [name, ...value] = line.split('=');
      return [name.trim(), value.join('=').trim()];
    }),
  );
}

/** Holds only what was edited, so a value that its text would not give back exactly is left alone. */
export function patchBetween(before: Texts, after: Texts, fields: FieldName[]): SessionPatch {
  const patch: Record<string, unknown> = {};
  for (const field of ['root' as const, ...fields]) {
    if ((before[field] ?? '') === (after[field] ?? '')) continue;
    const text = after[field]?.trim() ?? '';
    const kind = field === 'root' ? 'text' : kindOf(field);
    const values = { number: Number(text), boolean: true, lines: linesIn(text), choice: text, text };
    const value = text === '' ? null : values[kind];
    const [name, list] = field.split('.');
    if (field === 'labels') patch.labels = labelChanges(before.labels, text);
    else patch[name] = list ? { ...(patch[name] as object), [list]: value } : value;
  }
  return patch;
}

function labelChanges(before: string | undefined, after: string): SessionPatch['labels'] {
  const odd = linesIn(after).find((line) => !line.includes('=') && !linesIn(before).includes(line));
  if (odd) throw new Error(`Write each label as name=value. ${JSON.stringify(odd)} has no "=".`);
  const [old, now] = [labelsIn(before), labelsIn(after)];
  const changed = [...old.keys(), ...now.keys()].filter((name) => old.get(name) !== now.get(name));
  return Object.fromEntries(changed.map((name) => [name, now.get(name) ?? null]));
}
