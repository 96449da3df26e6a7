import type { TestAccess } from '../sim/test-access.js';
import type { FaultSpace, FaultSpaceOptions } from './fault-space.js';
import { stuckAtSpace } from './stuck-at.js';

const SPACES = { 'stuck-at': stuckAtSpace };

export type FaultModel = keyof typeof SPACES;
export const FAULT_MODELS = Object.keys(SPACES) as FaultModel[];

export function faultSpace(model: FaultModel, access: TestAccess, options: FaultSpaceOptions = {}): FaultSpace {
  return SPACES[model](access, options);
}
