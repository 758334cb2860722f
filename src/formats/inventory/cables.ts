/**
 * An inventory lists more than the cables that carry traffic, and lists some of those several times under other names.
 * Read as it stands, a tree may cross a power strip, or both trees of a protected session may share one cable.
 */

import type { ParsedTopology } from '../parsed/topology.js';
import { Inventory } from './inventory.js';
import { unifyDeviceNames, unifyPortNames } from './spellings.js';
import { mergeSubinterfaces } from './subinterfaces.js';
import { leaveOutManagement, leaveOutPowerAndConsole, refusePatchPanels } from './uses.js';

/** Leaves the cables that carry traffic, each under one name. A file without ports stays as it is. */
export function findRealCables(parsed: ParsedTopology): void {
  const inventory = new Inventory(parsed);
  if (!inventory.hasPorts) return;
  leaveOutPowerAndConsole(inventory);
  refusePatchPanels(inventory);
  unifyDeviceNames(inventory);
  unifyPortNames(inventory);
  mergeSubinterfaces(inventory);
  leaveOutManagement(inventory);
  inventory.commit();
}
