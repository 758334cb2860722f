/** What the demo starts with. */
import type { NewSession, TopologyDocument } from '../client/index.js';

export const TOPOLOGY = 'backbone';
export const ROOT = 'Frankfurt';
export const FEATURED_SESSION = 'live-tv';
export const PROTECTED_SESSION = 'cup-final';
export const ON_METRIC = 'meeting';
export const FIRST_MEMBERS = [
  'Lisbon',
  'Dublin',
  'Barcelona',
  'Rome',
  'Stockholm',
  'Warsaw',
  'Sofia',
  'Paris',
  'Vienna',
];

/** It hangs on one thin link: no second path can protect it, and only one of the rivals fits. */
export const ISLAND = 'Palma';
export const RIVALS = ['cinema', 'sport'];

/** These have the same members, so that their trees can be compared. */
export const COMPARED = {
  [FEATURED_SESSION]: 'steady',
  'live-tv-shortest-path': 'shortest-path',
  'live-tv-tunnels': 'fully-dynamic',
} as const;

export const RESERVING: Record<string, NewSession> = {
  [PROTECTED_SESSION]: {
    root: 'Milan',
    members: [
      { id: 'London', port: '11' },
      { id: 'London', port: '12' },
      { id: 'Madrid', port: '11' },
      'Berlin',
      'Budapest',
      ISLAND,
    ],
    protected: true,
    bandwidth: 90,
    priority: 0,
    labels: { group: '232.1.1.1' },
  },
  cinema: {
    root: 'Paris',
    members: [ISLAND, 'Lisbon', 'Rome', 'Amsterdam', 'Prague'],
    bandwidth: 300,
    labels: { group: '232.1.1.2' },
  },
  sport: {
    root: 'London',
    members: [ISLAND, 'Milan', 'Munich', 'Dublin', 'Copenhagen'],
    bandwidth: 300,
    labels: { group: '232.1.1.3' },
  },
  news: {
    root: 'Brussels',
    members: ['Athens', 'Helsinki', 'Madrid', 'Vienna', 'Warsaw', 'Zurich'],
    bandwidth: 100,
    maxGap: 0.03,
    labels: { group: '232.1.1.4' },
  },
};

export function withCapacities({ nodes = [], links }: TopologyDocument): TopologyDocument {
  return {
    nodes: [...nodes, { id: ISLAND, lat: 39.57, lon: 2.65 }],
    links: [
      ...links.map((link) => ({ ...link, capacity: 550 })),
      { from: 'Barcelona', to: ISLAND, weight: 206, capacity: 500, fromPort: '9', toPort: '1' },
    ],
  };
}
