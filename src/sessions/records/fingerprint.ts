import { hash } from 'node:crypto';
import { algorithmOf, toJoiner } from '../../engine/define.js';
import { OPTION_NAMES } from '../../protocol/options.js';
import type { Member, NewSession } from '../../protocol/sessions.js';

const LEAST_FIELDS = 7;

/** Equal for bodies that say the same, whatever the order of their fields and members. It is stored, so it must not change. */
export function fingerprintOf(body: NewSession): string {
  const { topology, metric, root, members = [] } = body;
  const canonical = (member: Member): string => {
    const { id, place: { at, lat, lon, distances } = {} } = toJoiner(member);
    return JSON.stringify([
      id,
      at,
      lat,
      lon,
      distances && Object.entries(distances).sort(([a], [b]) => (a < b ? -1 : 1)),
    ]);
  };
  const options = [topology, metric, algorithmOf(body), ...OPTION_NAMES.map((name) => body[name])];
  // A later option leaves the fingerprints of the bodies without it as they were.
  while (options.length > LEAST_FIELDS && options.at(-1) === undefined) options.pop();
  const everyone = root === undefined ? members : [root, ...members];
  const who = [root === undefined ? null : toJoiner(root).id, [...new Set(everyone.map(canonical))].sort()];
  return hash('sha256', JSON.stringify([options, who])).slice(0, 32);
}
