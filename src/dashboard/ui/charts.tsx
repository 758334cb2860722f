import type { ComponentChildren, VNode } from 'preact';
import { churnOf, type History } from '../model/history.js';
import { counted, figure } from '../words.js';

/** The plots are this many units each way, and stretch to their boxes. */
const SIZE = 100;
const FEWEST_VERSIONS = 20;

type Series = [version: number, value: number][];

/** Both charts run along versions, so that a burst of diffs is as easy to read as a quiet hour. */
export function Charts({ history }: { history: History }): VNode {
  const entries = history.entries.value;
  const first = entries[0]?.version ?? 0;
  const last = Math.max(entries.at(-1)?.version ?? 0, first + FEWEST_VERSIONS - 1);
  const step = SIZE / (last - first + 1);
  const xOf = (version: number): number => (version - first) * step;

  const samples = history.samples.value.filter(({ version }) => version >= first && version <= last);
  const costs: Series = entries.map(({ version, cost }) => [version, cost]);
  const bounds: Series = samples.map(({ version, lowerBound }) => [version, lowerBound]);
  const rivals: Series = samples.flatMap(({ version, shortestPathCost: cost }) => (cost ? [[version, cost]] : []));
  const values = [...costs, ...bounds, ...rivals].map(([, value]) => value);
  const [least, most] = roundRange(Math.min(...values), Math.max(...values));
  const line = (series: Series): string =>
    series.map(([version, value]) => `${xOf(version)},${(SIZE * (most - value)) / (most - least)} h${step}`).join('L');
  const tallest = 2 * Math.ceil(Math.max(4, ...entries.map(churnOf)) / 2);

  return (
    <>
      <Chart
        title="Cost"
        keys={['tree', 'lower bound', ...(rivals.length > 0 ? ['shortest paths'] : [])]}
        range={[least, most]}
        versions={[first, last]}
      >
        {costs.length > 0 && <path class="area" d={`M0,${SIZE}L${line(costs)}V${SIZE}`} />}
        {rivals.length > 0 && <path class="line shortest" d={`M${line(rivals)}`} />}
        {bounds.length > 0 && <path class="line lower" d={`M${line(bounds)}`} />}
        {costs.length > 0 && <path class="line tree" d={`M${line(costs)}`} />}
        {entries.map(({ version, cost }) => (
          <rect key={version} class="column" x={xOf(version)} width={step} height={SIZE}>
            <title>{`Version ${version}: ${figure(cost)}`}</title>
          </rect>
        ))}
      </Chart>
      <Chart title="Churn" keys={['edges changed']} range={[0, tallest]} versions={[first, last]}>
        {entries.map((entry) => {
          const height = (SIZE * churnOf(entry)) / tallest;
          return (
            <rect
              key={entry.version}
              class="bar"
              x={xOf(entry.version)}
              y={SIZE - height}
              width={0.7 * step}
              height={height}
            >
              <title>{`Version ${entry.version}: ${counted(churnOf(entry), 'edge')}`}</title>
            </rect>
          );
        })}
      </Chart>
    </>
  );
}

/** Round numbers just outside the values, and never the same number twice. */
function roundRange(least: number, most: number): [number, number] {
  if (!(most > 0)) return [0, 1];
  const unit = 10 ** Math.floor(Math.log10(Math.max(most - least, most / 100)));
  return [Math.max(0, Math.ceil(least / unit) - 1) * unit, (Math.floor(most / unit) + 1) * unit];
}

interface ChartProps {
  title: string;
  keys: string[];
  range: [number, number];
  versions: [number, number];
  children: ComponentChildren;
}

function Chart({ title, keys, range: [least, most], versions: [first, last], children }: ChartProps): VNode {
  return (
    <figure class={`chart card ${title.toLowerCase()}`}>
      <figcaption>
        <h2>{title}</h2>
        {keys.map((key) => (
          <small key={key} class={`key ${key.split(' ')[0]}`}>
            {key}
          </small>
        ))}
      </figcaption>
      <div class="values">
        <small>{figure(most)}</small>
        <small>{figure((least + most) / 2)}</small>
        <small>{figure(least)}</small>
      </div>
      <svg viewBox={`0 0 ${SIZE} ${SIZE}`} preserveAspectRatio="none" role="img" aria-label={`${title} by version`}>
        <path class="grid" d={`M0,0H${SIZE}M0,${SIZE / 2}H${SIZE}M0,${SIZE}H${SIZE}`} />
        {children}
      </svg>
      <div class="versions">
        <small>version {first}</small>
        <small>{last}</small>
      </div>
    </figure>
  );
}
