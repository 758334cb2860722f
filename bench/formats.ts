/**
 * Time and memory of reading each format, at sizes up to a million links: `npx tsx bench/formats.ts [FORMAT...]`.
 * Each reading runs in a fresh process, so that its peak memory is its own.
 */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { readTopology } from '../src/formats/read.js';
import { TOPOLOGY_FORMATS, type TopologyFormat } from '../src/protocol/uploads.js';

const SIZES = [125_000, 250_000, 500_000, 1_000_000];
/** These are read at a tenth of each size, which is still more than any routing protocol carries. */
const ROUTING_DATABASES = ['frr', 'isis', 'ospf'];
const LINKS_PER_NODE = 4;
const LIMITS = { maxUploadBytes: 2 ** 28, maxNodes: 2e6, maxLinks: 2e6, maxNesting: 64 };
const MIB = 2 ** 20;

interface Measure {
  format: string;
  links: number;
  seconds: number;
  mebibytes: number;
}

/** A ring with chords: each node has links to four others, near and far. */
function fileOf(format: TopologyFormat, size: number): string {
  const count = size / LINKS_PER_NODE;
  const nodes = (write: (node: number) => string, separator = '\n'): string =>
    Array.from({ length: count }, (_, node) => write(node + 1)).join(separator);
  const links = (write: (from: number, to: number, weight: number) => string, separator = '\n'): string =>
    Array.from({ length: size }, (_, link) => {
      const from = Math.floor(link / LINKS_PER_NODE);
      return write(from + 1, ((from + 17 ** (link % LINKS_PER_NODE)) % count) + 1, 1 + (link % 997) / 4);
    }).join(separator);
  const list = (write: (from: number, to: number, weight: number) => object): string =>
    `[${links((...link) => JSON.stringify(write(...link)), ',')}]`;
  // A routing protocol's database has each link at both its ends.
  const steps = Array.from({ length: LINKS_PER_NODE }, (_, link) => [17 ** link, count - (17 ** link % count)]).flat();
  const routers = (
    write: (node: number, neighbours: { to: number; metric: number }[]) => string,
    separator = '\n',
  ): string =>
    nodes(
      (node) =>
        write(
          node,
          steps.map((step, at) => ({ to: ((node - 1 + step) % count) + 1, metric: 1 + (at >> 1) })),
        ),
      separator,
    );
  const systemId = (node: number): string =>
    node
      .toString(16)
      .padStart(12, '0')
      .replace(/(.{4})(.{4})/, '$1.$2.');
  const nodeList = (key: string): string => `[${nodes((node) => `{"${key}":"${node}"}`, ',')}]`;
  const nodeLinks = (): string =>
    `"nodes":${nodeList('id')},"links":${list((from, to, cost) => ({ source: `${from}`, target: `${to}`, cost }))}`;

  const writers: Record<TopologyFormat, () => string> = {
    json: () => `{"links":${list((from, to, weight) => ({ from: `${from}`, to: `${to}`, weight }))}}`,
    gml: () =>
      `graph [\n${nodes((node) => `node [ id ${node} ]`)}\n${links((from, to, cost) => `edge [ source ${from} target ${to} cost ${cost} ]`)}\n]`,
    graphml: () =>
      `<graphml><key id="cost" for="edge"/><graph>${nodes((node) => `<node id="${node}"/>`)}${links(
        (from, to, cost) => `<edge source="${from}" target="${to}"><data key="cost">${cost}</data></edge>`,
      )}</graph></graphml>`,
    stp: () => `SECTION Graph\nNodes ${count}\nEdges ${size}\n${links((...link) => `E ${link.join(' ')}`)}\nEND\n`,
    dimacs: () => `p sp ${count} ${size}\n${links((...link) => `a ${link.join(' ')}`)}`,
    dot: () => `graph {\n${links((from, to, cost) => `${from} -- ${to} [cost=${cost}];`)}\n}`,
    edgelist: () => links((...link) => link.join(' ')),
    csv: () => `from,to,cost\n${links((...link) => link.join(','))}`,
    tsv: () => `from\tto\tcost\n${links((...link) => link.join('\t'))}`,
    matrix: () => matrixOf(size),
    nodelink: () => `{${nodeLinks()}}`,
    netjson: () => `{"type":"NetworkGraph",${nodeLinks()}}`,
    'ietf-network': () =>
      `{"network-id":"n","node":${nodeList('node-id')},"link":${list((from, to, metric) => ({
        'link-id': `${from}-${to}`,
        source: { 'source-node': `${from}` },
        destination: { 'dest-node': `${to}` },
        metric,
      }))}}`,
    onos: () =>
      `{"links":${list((from, to) => ({ src: { device: `${from}`, port: `${to}` }, dst: { device: `${to}`, port: `${from}` } }))}}`,
    ryu: () =>
      list((from, to) => ({ src: { dpid: `${from}`, port_no: `${to}` }, dst: { dpid: `${to}`, port_no: `${from}` } })),
    containerlab: () =>
      `{"clab":{},"nodes":{${nodes((node) => `"${node}":{}`, ',')}},"links":${list((from, to) => ({
        a: { node: `${from}`, interface: `e${to}` },
        z: { node: `${to}`, interface: `e${from}` },
      }))}}`,
    p4: () =>
      `{"switches":{${nodes((node) => `"s${node}":{}`, ',')}},"links":${list((from, to) => [`s${from}-p${to}`, `s${to}-p${from}`])}}`,
    gns3: () =>
      `{"topology":{"nodes":[${nodes((node) => `{"node_id":"${node}","name":"r${node}"}`, ',')}],"links":${list(
        (from, to) => ({ nodes: [from, to].map((node) => ({ node_id: `${node}`, port_number: from + to - node })) }),
      )}}}`,
    cml: () =>
      `{"nodes":${nodeList('id')},"links":${list((from, to) => ({ n1: `${from}`, i1: `i${to}`, n2: `${to}`, i2: `i${from}` }))}}`,
    batfish: () =>
      `{"edges":${list((from, to) => ({
        node1: { hostname: `${from}`, interfaceName: `e${to}` },
        node2: { hostname: `${to}`, interfaceName: `e${from}` },
      }))}}`,
    frr: () =>
      `{"ted":{"vertices":${nodeList('vertex-id')},"edges":[${routers(
        (node, neighbours) =>
          neighbours
            .map(({ to, metric }) => `{"local-vertex-id":${node},"remote-vertex-id":${to},"metric":${metric}}`)
            .join(),
        ',',
      )}]}}`,
    isis: () =>
      `LSP ID PduLen\n${routers(
        (node, neighbours) =>
          `${systemId(node)}.00-00 99 0x1 0x1 999 0/0/0${neighbours
            .map(({ to, metric }) => `\nExtended Reachability: ${systemId(to)}.00 (Metric: ${metric})`)
            .join('')}`,
      )}\n${count} LSPs`,
    ospf: () =>
      `OSPF Router with ID\n${routers(
        (node, neighbours) =>
          `LS age: 1\nLS Type: router-LSA\nAdvertising Router: ${node}${neighbours
            .map(
              ({ to, metric }) =>
                `\nLink connected to: Router\n(Link ID): ${to}\n(Link Data): ${to}\nTOS 0 Metric: ${metric}`,
            )
            .join('')}`,
      )}`,
    sndlib: () =>
      `NODES (\n${nodes(String)}\n)\nLINKS (\n${links((from, to, cost) => `${from}_${to} ( ${from} ${to} ) 0 0 ${cost} 0 ( )`)}\n)`,
    repetita: () =>
      `NODES ${count}\nlabel x y\n${nodes((node) => `n${node} 0 0`)}\nEDGES ${size}\nlabel src dest weight bw delay\n${links(
        (from, to, weight) => `e ${from - 1} ${to - 1} ${weight} 1000000 50`,
      )}`,
  };
  return writers[format]();
}

/** The smallest full, symmetric matrix with this many links. */
function matrixOf(size: number): string {
  const labels = Array.from({ length: Math.ceil(0.5 + Math.sqrt(0.25 + 2 * size)) }, (_, node) => `n${node}`);
  const rows = labels.map((label, row) => [label, ...labels.map((_, column) => Math.abs(row - column))]);
  return [['', ...labels], ...rows].join('\n');
}

function measure(path: string): Measure {
  const bytes = readFileSync(path);
  const [rss, start] = [process.memoryUsage.rss(), process.cpuUsage()];
  const { document, format } = readTopology(bytes, {}, LIMITS);
  const { user, system } = process.cpuUsage(start);
  return { format, links: document.links.length, seconds: (user + system) / 1e6, mebibytes: (peakRss() - rss) / MIB };
}

/** On Linux, getrusage carries the parent's peak over into a child; VmHWM does not. */
function peakRss(): number {
  if (process.platform !== 'linux') return process.resourceUsage().maxRSS * 1024;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))?.[1]) * 1024;
}

/** The slope of the least-squares line through log-log points: 1 is linear growth, 2 quadratic. */
function exponent(values: number[]): string {
  const centred = (numbers: number[]): number[] => {
    const logs = numbers.map(Math.log);
    return logs.map((log) => log - logs.reduce((sum, each) => sum + each) / logs.length);
  };
  const dot = (one: number[], other: number[]): number => one.reduce((sum, each, at) => sum + each * other[at], 0);
  return (dot(centred(SIZES), centred(values)) / dot(centred(SIZES), centred(SIZES))).toFixed(2);
}

function report(formats: readonly TopologyFormat[]): void {
  const folder = mkdtempSync(join(tmpdir(), 'steinerd-formats-'));
  const path = join(folder, 'topology');
  console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.version}; links: ${SIZES.join(' / ')}\n`);
  console.log('| format | largest file, MiB | CPU seconds | exponent | peak memory, MiB | exponent |');
  console.log('|---|---|---|---|---|---|');
  try {
    for (const format of formats) {
      let fileSize = 0;
      const measures = SIZES.map((full): Measure => {
        const size = ROUTING_DATABASES.includes(format) ? full / 10 : full;
        const file = fileOf(format, size);
        fileSize = file.length / MIB;
        writeFileSync(path, file);
        const output = execFileSync(process.execPath, [...process.execArgv, process.argv[1], '--measure', path]);
        const result: Measure = JSON.parse(output.toString());
        if (result.format !== format || result.links < size) throw new Error(`${format} was misread: ${output}`);
        return result;
      });
      const columns = (values: number[], digits: number): string =>
        `${values.map((value) => value.toFixed(digits)).join(' / ')} | ${exponent(values)}`;
      const [seconds, mebibytes] = [measures.map((each) => each.seconds), measures.map((each) => each.mebibytes)];
      console.log(`| ${format} | ${fileSize.toFixed(0)} | ${columns(seconds, 2)} | ${columns(mebibytes, 0)} |`);
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const chosen = process.argv.slice(2);
if (chosen[0] === '--measure') console.log(JSON.stringify(measure(chosen[1])));
else report(TOPOLOGY_FORMATS.filter((format) => chosen.length === 0 || chosen.includes(format)));
