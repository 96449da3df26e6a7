import { bridgingSpace } from '../models/bridging.js';
import { cellAwareSpace } from '../models/cell-aware.js';
import { crosstalkSpace } from '../models/crosstalk.js';
import { iddqSpace } from '../models/iddq.js';
import type { ModelOptions } from '../models/options.js';
import { pathDelaySpace } from '../models/path-delay.js';
import { stuckOpenSpace } from '../models/stuck-open.js';
import { transitionSpace } from '../models/transition.js';
import type { TestAccess } from '../sim/test-access.js';
import type { FaultSpace } from './fault-space.js';
import { stuckAtSpace } from './stuck-at.js';

const SPACES = {
  'stuck-at': stuckAtSpace,
  transition: transitionSpace,
  'path-delay': pathDelaySpace,
  crosstalk: crosstalkSpace,
  'stuck-open': stuckOpenSpace,
  bridging: bridgingSpace,
  iddq: iddqSpace,
  'cell-aware': cellAwareSpace,
};

export type FaultModel = keyof typeof SPACES;
export const FAULT_MODELS = Object.keys(SPACES) as FaultModel[];

export function faultSpace(model: FaultModel, access: TestAccess, options: ModelOptions = {}): FaultSpace {
  return SPACES[model](access, options);
}
