import type { Static, TSchema } from '@sinclair/typebox';
import { Ajv, type ErrorObject, type KeywordDefinition } from 'ajv';
import { quote, Refusal } from './refusal.js';

const wellFormed: KeywordDefinition = {
  keyword: 'x-well-formed',
  type: 'string',
  errors: false,
  validate: (_: boolean, text: string) => !/\p{Surrogate}/u.test(text),
};

/** ajv's pass that tidies the code it generates would slow the start of the service and of every worker. */
const code = { optimize: false };
const options = { strict: false, strictNumbers: true, verbose: true, keywords: [wellFormed], code };
const literal = new Ajv(options);
const coercing = new Ajv({ ...options, coerceTypes: true, useDefaults: true });

/**
 * Compiles a check that returns its argument, or throws a refusal that names the field.
 * Only a query is coerced, since all of it arrives as text.
 */
export function validator<T extends TSchema>(
  schema: T,
  subject: string,
  coerce = false,
): (value: unknown) => Static<T> {
  const matches = (coerce ? coercing : literal).compile(schema);
  return (value) => {
    if (matches(value)) return value as Static<T>;
    throw explain(matches.errors ?? [], subject);
  };
}

/** A union reports one error a branch. The one that got furthest is the branch that the user meant. */
function mostSpecific(errors: ErrorObject[]): ErrorObject {
  const reach = (error: ErrorObject): number =>
    2 * error.instancePath.split('/').length + (['type', 'anyOf'].includes(error.keyword) ? 0 : 1);
  return errors.reduce((best, error) => (reach(error) > reach(best) ? error : best));
}

function explain(errors: ErrorObject[], subject: string): Refusal {
  const error = mostSpecific(errors);
  const steps = error.instancePath.split('/').slice(1);
  const own: string | undefined = error.params.additionalProperty ?? error.params.missingProperty;
  const field = [
    ...steps.map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~')),
    ...(own === undefined ? [] : [own]),
  ]
    .map((step, index) => (/^\d+$/.test(step) ? `[${step}]` : index === 0 ? step : `.${step}`))
    .join('');
  const named = field === '' ? `The ${subject}` : `In the ${subject}, ${quote(field)}`;
  return new Refusal(
    'invalid-field',
    `${named} ${error.keyword === 'type' ? wrongType(error, errors) : complaint(error)}.`,
    field === '' ? {} : { field: field.slice(0, 200) },
  );
}

function complaint({ keyword, params, parentSchema, message }: ErrorObject): string {
  switch (keyword) {
    case 'additionalProperties':
      return `is not known. Use: ${Object.keys(parentSchema?.properties ?? {}).join(', ') || 'nothing here'}`;
    case 'required':
      return 'is required';
    case 'enum':
      return `must be one of: ${params.allowedValues.join(', ')}`;
    case 'pattern':
      return 'must not hold control characters';
    case 'x-well-formed':
      return 'must not hold half of a surrogate pair';
    default:
      return message?.replace('NOT', 'not') ?? 'is not valid';
  }
}

/** The description of a field that has a unit names it. */
const UNIT = /\b(Mbit\/s|ms)\b/;

/** Names the types of all of a union's branches, and shows the schema's unit and examples. */
function wrongType({ instancePath, data, parentSchema }: ErrorObject, errors: ErrorObject[]): string {
  const here = errors.filter((error) => error.instancePath === instancePath);
  const types = new Set(here.flatMap(({ params }) => params.type ?? []));
  const examples = here.flatMap((error) => error.parentSchema?.examples ?? []).map((one) => JSON.stringify(one));
  const unit = types.has('number') && typeof data === 'string' && UNIT.exec(parentSchema?.description ?? '')?.[0];
  const hint = unit ? `. Write a plain number, in ${unit}` : '';
  const advice = examples.length > 0 ? `${hint}. Write it like ${examples.join(' or ')}` : hint;
  return `must be of type ${[...types].join(' or ')}, not ${describe(data)}${advice}`;
}

function describe(value: unknown): string {
  if (typeof value === 'string') return `the text ${quote(value)}`;
  if (Array.isArray(value)) return 'an array';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}
