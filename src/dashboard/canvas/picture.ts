import type { Loads } from '../scene/loads.js';
import type { Part, Scene } from '../scene/scene.js';
import type { Change, TreeView } from '../scene/tree-view.js';

/** All that is drawn. */
export interface Picture {
  scene: Scene;
  tree?: TreeView;
  preview?: Change;
  loads?: Loads;
  /** Of a protected session: what lies on both paths of some member. */
  shared?: Record<'links' | 'nodes', string[]>;
  /** Selected, or under the pointer. */
  picked: Part[];
}
