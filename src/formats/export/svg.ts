import type { Edge, State } from '../../protocol/sessions.js';
import { escapeXml } from './escape.js';
import { type Layout, layOut, type Point } from './layout.js';
import { type Role, remarkOn, type TreeVertex, type Vertices, verticesOf } from './tree.js';

const MARGIN = { left: 40, right: 150, top: 100, bottom: 40 };
const NARROWEST = 520;
const CROWDED = 1000;
const LONGEST_LABEL = 18;
const LONGEST_REMARK = 26;
const [LETTER_WIDTH, LINE_HEIGHT] = [7, 13];

const COLOURS: Record<Role, string> = { root: '#d55e00', member: '#0072b2', relay: '#8a949e', unreachable: '#cc0033' };
const RADII: Record<Role, number> = { root: 7, member: 5, relay: 3, unreachable: 5 };
const BACKUP_STROKE = 'stroke="#009e73" stroke-dasharray="6 4"';

const PANEL_GAP = 60;

/** One drawing on the page. */
interface Panel {
  top: number;
  layout: Layout;
  vertices: TreeVertex[];
  edges: Edge[];
  backup?: Edge[];
}

const px = (value: number): number => Math.round(value * 10) / 10;

/** A drawing that stands alone: no script, style sheet or outside font. Hovering shows each name in full. */
export function toSvg(state: State, known: Vertices): string {
  const vertices = verticesOf(state, known);
  const panels = panelsOf(state, vertices, known);
  const last = panels[panels.length - 1];
  const zoom = vertices.length > CROWDED ? 0.5 : 1;
  const width = Math.ceil(
    Math.max(NARROWEST, ...panels.map(({ layout }) => layout.width + MARGIN.left + MARGIN.right)),
  );
  const height = Math.ceil(last.top + last.layout.height + MARGIN.bottom);
  const cost = Number(state.cost.toPrecision(6));
  const summary = `members ${state.members.length}, edges ${state.edges.length}, cost ${cost}, version ${state.version}`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="sans-serif" font-size="12" fill="#1f2933">`,
    `<title>${escapeXml(state.name)}</title>`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    `<text x="20" y="26" font-size="16" font-weight="bold">${escapeXml(shorten(state.name, 44))}</text>`,
    `<text x="20" y="44">${summary}</text>`,
    ...legend(vertices, last.layout),
    ...backupLegend(state),
    ...panels.flatMap((panel) => drawPanel(panel, zoom)),
    '</svg>',
    '',
  ].join('\n');
}

/** A map holds both trees. In the shape of the first tree, the backup would cross vertices that it does not visit. */
function panelsOf(state: State, vertices: TreeVertex[], known: Vertices): Panel[] {
  const { edges } = state;
  const backup = state.backup?.edges;
  const layout = layOut(vertices, spanningEdges(state), known);
  if (layout.kind === 'map' || !backup?.length) return [{ top: MARGIN.top, layout, vertices, edges, backup }];
  const alone = (tree: Edge[]): Pick<Panel, 'layout' | 'vertices'> => {
    const reached = new Set(tree.map(({ to }) => to));
    const own = vertices.filter(({ id, role }) => role !== 'relay' || reached.has(id));
    return { layout: layOut(own, tree, known), vertices: own };
  };
  const first = { ...alone(edges), top: MARGIN.top + LINE_HEIGHT, edges };
  return [first, { ...alone(backup), top: first.top + first.layout.height + PANEL_GAP, edges: [], backup }];
}

function drawPanel({ top, layout, vertices, edges, backup }: Panel, zoom: number): string[] {
  return [
    `<g transform="translate(${MARGIN.left} ${px(top)})">`,
    ...drawBackup(backup, layout, zoom),
    `<g fill="none" stroke="#52606d" stroke-width="${1.5 * zoom}" stroke-linejoin="round">`,
    ...edges.map((edge) => drawEdge(edge, layout)),
    '</g>',
    ...vertices.toReversed().map((vertex) => drawVertex(vertex, layout, zoom)),
    '<g stroke="#fff" stroke-width="3" stroke-linejoin="round" paint-order="stroke">',
    ...drawLabels(vertices, layout),
    '</g>',
    '</g>',
  ];
}

/** The first tree's edges, and those by which the backup reaches relays of its own. */
function spanningEdges({ root, edges, backup }: State): Edge[] {
  const placed = new Set([root, ...edges.map(({ to }) => to)]);
  return [...edges, ...(backup?.edges.filter(({ to }) => !placed.has(to)) ?? [])];
}

/** Dashed, and wider than the first tree, so that both show on a link that they share. */
function drawBackup(backup: Edge[] | undefined, layout: Layout, zoom: number): string[] {
  if (!backup) return [];
  const edges = backup.map((edge) => drawEdge(edge, layout, ' (backup)'));
  return [`<g fill="none" ${BACKUP_STROKE} stroke-width="${3 * zoom}">`, ...edges, '</g>'];
}

function backupLegend({ backup }: State): string[] {
  if (!backup) return [];
  const summary = `backup: edges ${backup.edges.length}, cost ${Number(backup.cost.toPrecision(6))}`;
  return [`<path d="M20 77H46" ${BACKUP_STROKE} stroke-width="3"/><text x="52" y="81">${summary}</text>`];
}

function legend(vertices: TreeVertex[], { guessed }: Layout): string[] {
  const entries = [...new Set(vertices.map(({ role }) => role))].map((role): [string, string] => [
    role,
    paint(role, false),
  ]);
  if (guessed.size > 0) entries.push(['no coordinates', paint('relay', true)]);
  return entries.map(
    ([name, look], at) =>
      `<circle cx="${25 + 96 * at}" cy="60" r="4" ${look}/><text x="${33 + 96 * at}" y="64">${name}</text>`,
  );
}

function paint(role: Role, hollow: boolean): string {
  return hollow ? `fill="#fff" stroke="${COLOURS[role]}" stroke-width="1.5"` : `fill="${COLOURS[role]}"`;
}

function drawEdge({ from, to, weight, path = [from, to] }: Edge, layout: Layout, remark = ''): string {
  const stops = (layout.kind === 'map' ? path : [from, to])
    .map((id) => layout.points.get(id))
    .filter((stop) => stop !== undefined);
  const steps = stops.map((stop, at) => (at === 0 ? `M${pair(stop)}` : step(stops[at - 1], stop, layout)));
  return `<path d="${steps.join('')}"><title>${escapeXml(`${from} – ${to}: ${weight}${remark}`)}</title></path>`;
}

function pair([x, y]: Point): string {
  return `${px(x)} ${px(y)}`;
}

function step([x, y]: Point, end: Point, { kind, turn }: Layout): string {
  const middle = (x + end[0]) / 2;
  if (kind === 'tree') return `C${pair([middle, y])} ${pair([middle, end[1]])} ${pair(end)}`;
  if (turn === undefined || Math.abs(end[0] - x) <= turn / 2) return `L${pair(end)}`;
  // The short way is round the back of the earth: off one side of the map, and in at the other.
  const shift = Math.sign(end[0] - x) * turn;
  return `L${pair([end[0] - shift, end[1]])}M${pair([x + shift, y])}L${pair(end)}`;
}

function drawVertex(vertex: TreeVertex, { points, guessed }: Layout, zoom: number): string {
  const { id, label, role } = vertex;
  const [x, y] = points.get(id) as Point;
  const title = escapeXml(
    [label === undefined || label === id ? id : `${label} (${id})`, remarkOn(vertex) ?? []].flat().join(': '),
  );
  const radius = RADII[role] * (role === 'root' ? 1 : zoom);
  return `<circle cx="${px(x)}" cy="${px(y)}" r="${radius}" ${paint(role, guessed.has(id))}><title>${title}</title></circle>`;
}

/** Labels in order of importance, each above or else below its vertex, and left out where it would cover another. */
function drawLabels(vertices: TreeVertex[], { points }: Layout): string[] {
  const taken = new Set<string>();
  const reserve = (x: number, baseline: number, length: number): boolean => {
    const cells: string[] = [];
    for (let column = Math.floor(x / LETTER_WIDTH); column <= x / LETTER_WIDTH + length; column++) {
      for (const y of [baseline - 9, baseline - 4, baseline])
        cells.push(`${column} ${Math.floor((2 * y) / LINE_HEIGHT)}`);
    }
    if (cells.some((cell) => taken.has(cell))) return false;
    for (const cell of cells) taken.add(cell);
    return true;
  };
  return (vertices.length > CROWDED ? vertices.slice(0, 1) : vertices).flatMap((vertex) => {
    const { id, label, role } = vertex;
    const [x, y] = points.get(id) as Point;
    const text = shorten(label ?? id, LONGEST_LABEL);
    const baseline = [y - 5, y + 14].find((candidate) => reserve(x + 7, candidate, text.length));
    if (baseline === undefined) return [];
    const colour = role === 'relay' ? ' fill="#616e7c"' : '';
    const name = `<text x="${px(x + 7)}" y="${px(baseline)}"${colour}>${escapeXml(text)}</text>`;
    const remark = shorten(remarkOn(vertex) ?? '', LONGEST_REMARK);
    if (remark === '') return name;
    return [name, `<text x="${px(x + 7)}" y="${px(baseline + 11)}" font-size="10">${escapeXml(remark)}</text>`];
  });
}

/** Keeps both ends, since ids such as of:0000000000000001 differ only in their last letters. */
function shorten(text: string, longest: number): string {
  const letters = [...text];
  if (letters.length <= longest) return text;
  return `${letters.slice(0, longest - 7).join('')}…${letters.slice(-6).join('')}`;
}
