export type Cable = [from: string, to: string];

export const named = (stem: string, count: number) => Array.from({ length: count }, (_, at) => `${stem}${at + 1}`);

export const mesh = (upper: string[], lower: string[]) => upper.flatMap((from) => lower.map((to): Cable => [from, to]));

/** Two red and two blue spines over the same leaves. */
export function redAndBlue(leaves: number, capacity: number) {
  const links = ['red', 'blue'].flatMap((colour) =>
    mesh(named(colour, 2), named('leaf', leaves)).map(([from, to]) => {
      return { id: `${from}-${to}`, from, to, capacity, tags: [colour], risks: [colour] };
    }),
  );
  return { nodes: named('leaf', leaves).map((id) => ({ id, transit: false })), links };
}
