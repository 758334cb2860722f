import { hash } from 'node:crypto';
import { algorithmOf } from '../../engine/define.js';
import { toJoiner } from '../../engine/names.js';
import { OPTION_NAMES, OPTIONS, withDefaults } from '../../protocol/options.js';
import type { Member, NewSession } from '../../protocol/sessions.js';

/** Format 1 had this many options, and always wrote each. */
const FIRST_OPTIONS = 4;

const byName = ([one]: [string, unknown], [other]: [string, unknown]): number => (one < other ? -1 : 1);

/**
 * Hashes that are equal for bodies that say the same, whatever the order of their fields and members. The first is the
 * one to store, so it must not change. Format 1 stored the second for a body that spelt its defaults out.
 */
export function fingerprintsOf(body: NewSession): string[] {
  const { topology, metric, root, members = [] } = body;
  const canonical = (member: Member): string => {
    const { id, port, place: { at, lat, lon, distances } = {} } = toJoiner(member);
    const fields = [id, at, lat, lon, distances && Object.entries(distances).sort(byName)];
    return JSON.stringify(port === undefined ? fields : [...fields, port]);
  };
  const everyone = root === undefined ? members : [root, ...members];
  const who = [root === undefined ? null : toJoiner(root).id, [...new Set(everyone.map(canonical))].sort()];
  const algorithm = algorithmOf(body);
  const options = withDefaults(algorithm, body);
  return [false, true].map((spellsDefaults) => {
    const values = OPTION_NAMES.map((name) => {
      const { default: usual, implied } = OPTIONS[name];
      return options[name] === (spellsDefaults ? implied : (usual ?? implied)) ? undefined : sorted(options[name]);
    });
    while (values.length > FIRST_OPTIONS && values.at(-1) === undefined) values.pop();
    return hash('sha256', JSON.stringify([[topology, metric, algorithm, ...values], who])).slice(0, 32);
  });
}

/** The lists of an option are sets. */
function sorted(value: unknown): unknown {
  if (Array.isArray(value)) return [...new Set(value.map(String))].sort();
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).filter(([, part]) => !Array.isArray(part) || part.length > 0);
  return entries.sort(byName).map(([name, part]) => [name, sorted(part)]);
}
