import { Refusal } from '../../protocol/refusal.js';
import { listNames } from '../problems.js';
import type { ParsedTopology } from './topology.js';

/**
 * The network that `?network=` names, by its name or its place in the file. Without that option, the only one of
 * the `likely` ones.
 */
export function chooseNetwork<Network>(
  parsed: ParsedTopology,
  networks: Network[],
  nameOf: (network: Network) => unknown,
  likely: Network[] = networks,
): Network {
  const requested = parsed.take('network');
  if (requested === undefined && likely.length === 1) return likely[0];
  if (likely.length === 0) throw new Refusal('unreadable-file', 'The file holds no network.');
  const names = networks.map((network, index) => {
    const name = nameOf(network);
    return typeof name === 'string' || typeof name === 'number' ? String(name) : String(index + 1);
  });
  if (requested === undefined) {
    const detail = `The file holds ${networks.length} networks (${listNames(names)}). Choose one with ?network=.`;
    throw new Refusal('ambiguous-file', detail);
  }
  const isRepeated = names.indexOf(requested) !== names.lastIndexOf(requested);
  const chosen = networks[names.includes(requested) ? names.indexOf(requested) : Number(requested) - 1];
  if (chosen !== undefined && !isRepeated) return chosen;
  const detail = `Set ?network= to one of ${listNames(names)}, or to a number from 1 to ${networks.length}.`;
  throw new Refusal(
    'invalid-option',
    `${isRepeated ? 'Several networks have' : 'No network has'} that name. ${detail}`,
  );
}
