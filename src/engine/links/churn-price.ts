/** Past this no saving could pay, and sums of prices would lose the weights to rounding. */
const HIGHEST_PRICE = 1e6;
/** Without this limit, a few members on a large network would hardly ever be rewired. */
const MOST_LINKS_PER_MEMBER = 6;
/** In a smaller tree one edge is a large share of the cost, so its price is cut, by up to half. */
const SMALL_TREE = 20;

/**
 * What one edge in a diff costs, in units of weight. The unit is the tree's mean link weight, times the square root of
 * its links per member. Where members are far apart, a move is wide and the next request nearby undoes it sooner.
 */
export function priceOfEdge(churnPrice: number, cost: number, edgeCount: number, memberCount: number): number {
  const spread = Math.sqrt(Math.min(edgeCount / memberCount, MOST_LINKS_PER_MEMBER));
  const shares = Math.max(edgeCount, Math.min(2 * edgeCount, SMALL_TREE));
  return edgeCount > 0 ? (Math.min(churnPrice, HIGHEST_PRICE) * spread * cost) / shares : 0;
}
