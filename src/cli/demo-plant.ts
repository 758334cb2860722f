/** The demo's TV plant, where protected streams lose one of their two paths and stay on air. */
import type { Client, TopologyDocument, TopologyPatch } from '../client/index.js';

export const PLANT = 'plant';
export const SURVIVING_SESSION = 'programme';

const COLOURS = ['red', 'blue'];
const LEAVES = Object.entries({ studio: 4, gallery: 3, edit: 2, play: 2 }).flatMap(([room, count]) =>
  Array.from({ length: count }, (_, at) => `${room}${at + 1}`),
);
/** It has one red and one blue link, each with room for the three streams once. So a failure leaves each one path. */
const TRUCK = 'truck';
const [STREAM_RATE, TRUCK_CAPACITY, LEAF_CAPACITY] = [3000, 10_000, 25_000];

const STREAMS = {
  [SURVIVING_SESSION]: { root: 'gallery1', members: [TRUCK, 'play1', 'play2', 'edit1', 'studio2'], priority: 0 },
  'camera-1': { root: 'studio1', members: [TRUCK, 'gallery1', 'gallery2'], priority: 2 },
  'camera-2': { root: 'studio3', members: [TRUCK, 'gallery1', 'gallery3', 'edit2'], priority: 2 },
};

const truckLink = (colour: string, up: boolean): TopologyPatch => ({ links: [{ from: `${colour}1`, to: TRUCK, up }] });
const drain = (isDrained: boolean): TopologyPatch => ({ nodes: [{ id: 'blue1', drain: isDrained }] });

/** Pairs of a change and its undoing, which take turns. */
export const PLANT_EVENTS: [begin: TopologyPatch, end: TopologyPatch][] = [
  [truckLink('red', false), truckLink('red', true)],
  [truckLink('blue', false), truckLink('blue', true)],
  [drain(true), drain(false)],
];

function fabric(): TopologyDocument {
  const links = COLOURS.flatMap((colour) => {
    const marks = { tags: [colour], risks: [colour] };
    const uplinks = [1, 2].flatMap((spine) => LEAVES.map((to) => ({ from: `${colour}${spine}`, to })));
    return [
      ...uplinks.map((ends) => ({ ...ends, capacity: LEAF_CAPACITY, ...marks })),
      { from: `${colour}1`, to: TRUCK, capacity: TRUCK_CAPACITY, ...marks },
    ];
  });
  return { nodes: [...LEAVES, TRUCK].map((id) => ({ id, transit: false })), links };
}

export async function openPlant(client: Client): Promise<void> {
  await client.putTopology(PLANT, fabric());
  for (const [name, stream] of Object.entries(STREAMS)) {
    await client.createSession(name, { topology: PLANT, protected: true, bandwidth: STREAM_RATE, ...stream });
  }
}
