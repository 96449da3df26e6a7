import type { Bits } from '../netlist/patterns.js';
import { INPUT, XOR } from '../sim/circuit.js';
import type { Network } from '../sim/network.js';
import { NodeQueue } from '../sim/node-queue.js';
import { IntList } from '../support/int-list.js';
import { costGate, fillControllability } from './costs.js';
import { signOfGate } from './witness.js';

const NEVER = Number.POSITIVE_INFINITY;

/**
 * The network, extended by a faulty copy of the gates that one flipped stem can still reach. Copies are nodes after
 * the network's own, at every second index; the index after a copy stands for "the effect passes through here".
 */
export class FaultCone {
  readonly firstCopy: number;
  /** The number of node indices, with room for the largest cone. */
  readonly capacity: number;
  readonly kinds: Uint8Array;
  readonly faninStart: Int32Array;
  readonly fanins: Int32Array;
  /** Controllability by literal, of good nodes and of copies. */
  readonly cost: Float32Array;
  /** Each good node's copy, or 0. */
  readonly copyOf: Int32Array;
  /** Each copy's good node. */
  readonly original: Int32Array;
  /** By good node: the cost of carrying an effect into it and on to an output. */
  readonly pathCost: Float32Array;
  /** One past the last copy's pair of indices. */
  end: number;
  work = 0;
  private readonly reached = new IntList();
  private readonly queue: NodeQueue;

  constructor(
    readonly network: Network,
    preferred?: Bits,
  ) {
    const size = network.kinds.length;
    this.end = this.firstCopy = size + (size & 1);
    this.capacity = this.firstCopy + 2 * size;
    this.kinds = new Uint8Array(this.capacity);
    this.kinds.set(network.kinds);
    this.faninStart = new Int32Array(this.capacity + 1).fill(network.fanins.length);
    this.faninStart.set(network.faninStart);
    this.fanins = new Int32Array(2 * network.fanins.length);
    this.fanins.set(network.fanins);
    this.cost = new Float32Array(2 * this.capacity);
    fillControllability(this.cost, network, preferred);
    this.copyOf = new Int32Array(size);
    this.original = new Int32Array(this.capacity);
    this.pathCost = new Float32Array(size);
    this.queue = new NodeQueue(size);
  }

  /** Copies the cone of a stem, up to the gates that the `settled` values block. False if no output is in reach. */
  open(stem: number, settled: Int8Array): boolean {
    this.reach(stem, settled);
    this.costPaths(settled);
    if (this.pathCost[stem] === NEVER) {
      this.close();
      return false;
    }
    const { kinds, faninStart, fanins, copyOf, cost, reached } = this;
    let edges = faninStart[this.firstCopy];
    for (let index = 0; index < reached.length; index++) {
      const node = reached.items[index];
      if (copyOf[node] === 0) continue;
      const copy = this.end;
      this.end += 2;
      copyOf[node] = copy;
      this.original[copy] = node;
      if (node === stem) {
        kinds[copy] = INPUT;
        cost[2 * copy] = cost[2 * node + 1];
        cost[2 * copy + 1] = cost[2 * node];
      } else {
        kinds[copy] = kinds[node];
        for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) {
          const source = copyOf[fanins[edge] >> 1];
          fanins[edges++] = source === 0 ? fanins[edge] : 2 * source + (fanins[edge] & 1);
        }
        costGate(cost, copy, kinds[copy], fanins, faninStart[copy], edges);
      }
      faninStart[copy + 1] = faninStart[copy + 2] = edges;
    }
    return true;
  }

  /**
   * Extends a pattern's `signs` to the copies, and closes every path on which that pattern shows no effect. False if
   * none is left.
   */
  follow(signs: Int8Array, settled: Int8Array): boolean {
    const { kinds, faninStart, fanins, original, firstCopy } = this;
    for (let copy = firstCopy; copy < this.end; copy += 2) {
      const sign =
        copy === firstCopy
          ? signs[2 * original[copy] + 1]
          : signOfGate(signs, kinds[copy], fanins, faninStart[copy], faninStart[copy + 1]);
      signs[2 * copy] = sign;
      signs[2 * copy + 1] = 0 - sign;
    }
    for (let copy = this.end - 2; copy >= firstCopy; copy -= 2) {
      const node = original[copy];
      const differs = signs[2 * copy] !== 0 && signs[2 * copy] === signs[2 * node + 1];
      this.pathCost[node] = differs ? this.costPath(node, settled) : NEVER;
    }
    return this.pathCost[original[firstCopy]] < NEVER;
  }

  close(): void {
    const { reached, copyOf } = this;
    for (let index = 0; index < reached.length; index++) copyOf[reached.items[index]] = 0;
    reached.length = 0;
    this.end = this.firstCopy;
  }

  private reach(stem: number, settled: Int8Array): void {
    const { kinds, faninStart, fanins, fanoutStart, liveEnd, fanouts } = this.network;
    const { queue, copyOf, reached } = this;
    queue.add(stem);
    while (queue.length > 0) {
      const node = queue.take();
      this.work++;
      let blocked = false;
      if (node !== stem && kinds[node] !== XOR) {
        for (let edge = faninStart[node]; edge < faninStart[node + 1] && !blocked; edge++) {
          blocked = settled[fanins[edge]] < 0 && copyOf[fanins[edge] >> 1] === 0;
        }
      }
      if (blocked) continue;
      copyOf[node] = 1;
      reached.push(node);
      for (let at = fanoutStart[node]; at < liveEnd[node]; at++) queue.add(fanouts[at] >> 1);
    }
  }

  /** Also drops the gates that feed no path to an output. */
  private costPaths(settled: Int8Array): void {
    const { fanoutStart, liveEnd, fanouts } = this.network;
    const { reached, copyOf, pathCost } = this;
    for (let index = reached.length - 1; index >= 0; index--) {
      const node = reached.items[index];
      pathCost[node] = this.costPath(node, settled);
      let needed = pathCost[node] < NEVER;
      for (let at = fanoutStart[node]; at < liveEnd[node] && !needed; at++) needed = copyOf[fanouts[at] >> 1] !== 0;
      if (!needed) copyOf[node] = 0;
    }
    this.work += reached.length;
  }

  private costPath(node: number, settled: Int8Array): number {
    const { kinds, faninStart, fanins, fanoutStart, liveEnd, fanouts, observed } = this.network;
    const { copyOf, pathCost, cost } = this;
    let onward = observed[node] ? 0 : NEVER;
    for (let at = fanoutStart[node]; at < liveEnd[node]; at++) {
      const gate = fanouts[at] >> 1;
      if (copyOf[gate] !== 0 && pathCost[gate] < onward) onward = pathCost[gate];
    }
    if (node === this.reached.items[0]) return onward;
    for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) {
      const side = fanins[edge];
      if (copyOf[side >> 1] !== 0) onward += 1;
      else if (settled[side] === 0) onward += kinds[node] === XOR ? Math.min(cost[side], cost[side ^ 1]) : cost[side];
    }
    return onward;
  }
}
