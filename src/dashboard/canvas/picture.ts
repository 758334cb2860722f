import type { Loads } from '../scene/loads.js';
import type { Part, Scene } from '../scene/scene.js';
import type { Tints } from '../scene/tags.js';
import type { Change, TreeView } from '../scene/tree-view.js';
import type { Trouble } from '../scene/troubles.js';

/** All that is drawn. */
export interface Picture {
  scene: Scene;
  tree?: TreeView;
  preview?: Change;
  loads?: Loads;
  tints?: Tints;
  troubles?: Map<string, Trouble>;
  /** What lies on both paths of the selected member. */
  shared?: Record<'links' | 'nodes', string[]>;
  /** Selected, or under the pointer. */
  picked: Part[];
}
