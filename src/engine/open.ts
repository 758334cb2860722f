import type { Definition, Engine, Meter, Saved } from './contract.js';
import { DrainingEngine, needsDraining } from './drain/engine.js';
import { PaperEngine } from './paper/engine.js';
import { ProtectedEngine } from './protected/engine.js';
import { ShortestPathEngine } from './shortest-path/engine.js';
import { SteadyEngine } from './steady/engine.js';
import type { View } from './view/view.js';

/** `view` is absent on a metric. */
export function openEngine(definition: Definition, view: View | undefined, saved: Saved, meter: Meter): Engine {
  if (!view || !needsDraining(view.graph, saved)) return openOn(definition, view, saved, meter);
  return new DrainingEngine(definition, view, saved, (...opening) => openOn(definition, ...opening));
}

function openOn(definition: Definition, view: View | undefined, saved: Saved, meter: Meter): Engine {
  if (view && definition.protected) return new ProtectedEngine(definition, view, saved, meter);
  if (view && definition.algorithm === 'steady') return new SteadyEngine(definition, view, saved, meter);
  if (view && definition.algorithm === 'shortest-path') return new ShortestPathEngine(definition, view, saved, meter);
  return new PaperEngine(definition, view, saved);
}
