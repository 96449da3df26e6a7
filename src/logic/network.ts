import { startKernel } from '../support/wasm.js';
import { type Circuit, UNKNOWN } from './circuit.js';
import type { FaultTargets } from './targets.js';

/**
 * A circuit and its faults, prepared for speed: no dead logic, few buffers, gates of at most two fanins, and
 * fanout-free regions. A node's effect reaches the rest of the circuit only through the *stem* of its region.
 *
 * A *side* is what lets an effect through a gate: a literal that must be true, or, inverted bit by bit, one that
 * must be known.
 */
export interface Network extends Circuit {
  /** Two literals for each node: a gate's fanins, the one with more readers first. A buffer has its one twice. */
  operands: Int32Array;
  /** Readers of each node, as `2 * gate + inverted`. Those that lead to an output come first, up to `liveEnd`. */
  fanoutStart: Int32Array;
  liveEnd: Int32Array;
  fanouts: Int32Array;
  observed: Uint8Array;
  /** The one gate that reads a node, or -1 at a stem; and its side there. */
  parent: Int32Array;
  parentSide: Int32Array;
  stem: Int32Array;
  hasUnknowns: boolean;
  targetStart: Int32Array;
  /** The node whose value each target flips first, or -1 if its conditions alone detect it. */
  targetNode: Int32Array;
  /** The edge into that node that is faulty, or -1 if the node itself is; and its side. */
  targetEdge: Int32Array;
  targetSide: Int32Array;
  /** Each target's conditions, with the good value of its site among them. */
  conditionStart: Int32Array;
  conditions: Int32Array;
  /** The stem that each target flips, or -1; and its fault. */
  targetStem: Int32Array;
  faultOf: Int32Array;
  /** All faults, in the order in which simulation is fastest. */
  faultOrder: Int32Array;
  /** The network's literal for each node of the circuit, or -1 if it was dropped. */
  literalOf: Int32Array;
}

export function buildNetwork(circuit: Circuit, faults: FaultTargets): Network {
  const { kinds, faninStart, fanins, inputs, outputs } = circuit;
  const { targetStart, sites, conditionStart, conditions } = faults;
  const { exports, take } = startKernel<{ lower(): void }>(
    'lowering',
    [kinds, faninStart, fanins, inputs, outputs, targetStart, sites, conditionStart, conditions],
    {
      NODES: kinds.length,
      EDGES: fanins.length,
      INPUTS: inputs.length,
      OUTPUTS: outputs.length,
      FAULTS: targetStart.length - 1,
      TARGETS: sites.length,
      CONDITIONS: conditions.length,
    },
  );
  exports.lower();
  // In the order in which `assembly/lowering` gives them.
  const ints = () => new Int32Array(take());
  const lowered = new Uint8Array(take());
  return {
    kinds: lowered,
    faninStart: ints(),
    fanins: ints(),
    inputs: ints(),
    outputs: ints(),
    literalOf: ints(),
    operands: ints(),
    fanoutStart: ints(),
    liveEnd: ints(),
    fanouts: ints(),
    observed: new Uint8Array(take()),
    parent: ints(),
    parentSide: ints(),
    stem: ints(),
    targetNode: ints(),
    targetEdge: ints(),
    targetSide: ints(),
    conditionStart: ints(),
    conditions: ints(),
    targetStem: ints(),
    faultOf: ints(),
    faultOrder: ints(),
    targetStart,
    hasUnknowns: lowered.includes(UNKNOWN),
  };
}

/** For a list of ranges, the range that each item lies in. */
export function owners(starts: Int32Array): Int32Array {
  const owner = new Int32Array(starts[starts.length - 1]);
  for (let range = 0; range + 1 < starts.length; range++) {
    for (let item = starts[range]; item < starts[range + 1]; item++) owner[item] = range;
  }
  return owner;
}
