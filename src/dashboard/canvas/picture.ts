import type { Part, Scene } from '../scene/scene.js';
import type { Change, TreeView } from '../scene/tree-view.js';

/** All that is drawn. */
export interface Picture {
  scene: Scene;
  tree?: TreeView;
  preview?: Change;
  /** Selected, or under the pointer. */
  picked: Part[];
}
