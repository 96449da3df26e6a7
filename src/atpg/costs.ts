import { type Bits, X } from '../netlist/patterns.js';
import { AND, type Circuit, CONSTANT, HELD, INPUT, UNKNOWN, XOR } from '../sim/circuit.js';
import type { Network } from '../sim/network.js';

// Sums over reconvergent paths grow exponentially; the cap keeps "hard" apart from "impossible".
const HARDEST = 1e30;
const AGAINST_PREFERENCE = 1e4;

/** Sets the SCOAP controllability of both literals of a gate from those of its fanins. */
export function costGate(
  cost: Float32Array,
  node: number,
  kind: number,
  fanins: Int32Array,
  start: number,
  end: number,
): void {
  let one = 0;
  let zero = Number.POSITIVE_INFINITY;
  if (kind === XOR) {
    const left = fanins[start];
    const right = fanins[start + 1];
    one = Math.min(cost[left] + cost[right ^ 1], cost[left ^ 1] + cost[right]);
    zero = Math.min(cost[left] + cost[right], cost[left ^ 1] + cost[right ^ 1]);
  } else {
    for (let edge = start; edge < end; edge++) {
      one += cost[fanins[edge]];
      if (cost[fanins[edge] ^ 1] < zero) zero = cost[fanins[edge] ^ 1];
    }
  }
  cost[2 * node] = one > HARDEST && one < Number.POSITIVE_INFINITY ? HARDEST : one;
  cost[2 * node + 1] = zero > HARDEST && zero < Number.POSITIVE_INFINITY ? HARDEST : zero;
}

/** Fills in how hard it is to make each literal true: infinite if no stimulus can, as behind an unknown source. */
export function fillControllability(cost: Float32Array, network: Network, preferred?: Bits): void {
  const { kinds, faninStart, fanins, inputs } = network;
  inputs.forEach((node, input) => {
    const wanted = preferred?.[input] ?? X;
    cost[2 * node] = wanted === 0 ? AGAINST_PREFERENCE : 1;
    cost[2 * node + 1] = wanted === 1 ? AGAINST_PREFERENCE : 1;
  });
  for (let node = 0; node < kinds.length; node++) {
    const kind = kinds[node];
    if (kind >= AND) costGate(cost, node, kind, fanins, faninStart[node], faninStart[node + 1]);
    else if (kind !== INPUT) {
      cost[2 * node] = Number.POSITIVE_INFINITY;
      cost[2 * node + 1] = kind === CONSTANT || kind === HELD ? 0 : Number.POSITIVE_INFINITY;
    }
  }
}

/** Marks the nodes that an unknown source can reach. */
export function findUnknownReach({ kinds, faninStart, fanins }: Circuit): Uint8Array {
  const reached = new Uint8Array(kinds.length);
  for (let node = 0; node < kinds.length; node++) {
    if (kinds[node] === UNKNOWN) reached[node] = 1;
    for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) reached[node] |= reached[fanins[edge] >> 1];
  }
  return reached;
}

/** The SCOAP estimate of how hard each fault is to excite and observe. */
export function faultDifficulty(network: Network, cost: Float32Array): Float32Array {
  const { kinds, faninStart, fanins, observed, targetStart, targetNode, targetEdge, conditionStart, conditions } =
    network;
  const observe = Float32Array.from(observed, (isOutput) => (isOutput ? 0 : Number.POSITIVE_INFINITY));
  const through = (node: number, edge: number) => {
    let sum = observe[node];
    for (let side = faninStart[node]; side < faninStart[node + 1]; side++) {
      if (side === edge) continue;
      sum += kinds[node] === XOR ? Math.min(cost[fanins[side]], cost[fanins[side] ^ 1]) : cost[fanins[side]];
    }
    return sum;
  };
  for (let node = kinds.length - 1; node >= 0; node--) {
    for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) {
      observe[fanins[edge] >> 1] = Math.min(observe[fanins[edge] >> 1], through(node, edge));
    }
  }
  const difficulty = new Float32Array(targetStart.length - 1).fill(HARDEST);
  for (let fault = 0; fault < difficulty.length; fault++) {
    for (let target = targetStart[fault]; target < targetStart[fault + 1]; target++) {
      const node = targetNode[target];
      let sum = node < 0 ? 0 : targetEdge[target] < 0 ? observe[node] : through(node, targetEdge[target]);
      for (let at = conditionStart[target]; at < conditionStart[target + 1]; at++) sum += cost[conditions[at]];
      difficulty[fault] = Math.min(difficulty[fault], sum);
    }
  }
  return difficulty;
}
