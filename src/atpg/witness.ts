import { type Bits, X } from '../netlist/patterns.js';
import { AND, CONSTANT, HELD, type Literal, XOR } from '../sim/circuit.js';
import type { Network } from '../sim/network.js';
import { NodeQueue } from '../sim/node-queue.js';
import { IntList } from '../support/int-list.js';

/** A gate's value from its fanins' values by literal: 1 for true, -1 for false, 0 for unknown. */
export function signOfGate(signs: Int8Array, kind: number, fanins: Int32Array, start: number, end: number): number {
  if (kind === XOR) return (0 - Math.imul(signs[fanins[start]], signs[fanins[start + 1]])) | 0;
  let least = 1;
  for (let edge = start; edge < end; edge++) if (signs[fanins[edge]] < least) least = signs[fanins[edge]];
  return least;
}

/** The pattern under construction, with the three-valued value of every node kept up to date as inputs change. */
export class Witness {
  /** By literal: 1, -1 or 0, as in `signOfGate`. */
  readonly signs: Int8Array;
  /** Since the last `keep`: each changed node, times 4, plus one more than its old sign. */
  readonly changes = new IntList();
  work = 0;
  private readonly blank: Int8Array;
  private readonly queue: NodeQueue;
  /** The nodes changed since `clear`, while they are few enough to be reset one by one. */
  private readonly touched = new IntList();
  private allTouched = false;

  /** `spareNodes` leaves room for the faulty copies, whose signs their owner fills in. */
  constructor(
    private readonly network: Network,
    spareNodes = 0,
  ) {
    const size = network.kinds.length;
    this.signs = new Int8Array(2 * (size + spareNodes));
    this.queue = new NodeQueue(size);
    this.load(new Uint8Array(network.inputs.length).fill(X));
    this.blank = this.signs.slice(0, 2 * size);
  }

  /** Leaves every input open. */
  clear(): void {
    const { signs, blank, touched } = this;
    this.keep();
    if (this.allTouched) signs.set(blank);
    else for (let at = 0; at < touched.length; at++) this.write(touched.items[at], blank[2 * touched.items[at]]);
    touched.length = 0;
    this.allTouched = false;
  }

  load(stimulus: Bits): void {
    const { kinds, faninStart, fanins, inputs } = this.network;
    const { signs } = this;
    for (let input = 0; input < inputs.length; input++) {
      this.write(inputs[input], stimulus[input] === X ? 0 : 2 * stimulus[input] - 1);
    }
    for (let node = 0; node < kinds.length; node++) {
      const kind = kinds[node];
      if (kind >= AND) this.write(node, signOfGate(signs, kind, fanins, faninStart[node], faninStart[node + 1]));
      else if (kind === CONSTANT || kind === HELD) this.write(node, -1);
    }
    this.work += kinds.length;
    this.allTouched = true;
    this.keep();
  }

  stimulus(): Bits {
    const { inputs } = this.network;
    const stimulus = new Uint8Array(inputs.length);
    for (let input = 0; input < inputs.length; input++) {
      const sign = this.signs[2 * inputs[input]];
      stimulus[input] = sign === 0 ? X : (sign + 1) >> 1;
    }
    return stimulus;
  }

  /** Makes an input's literal true. The gates follow at `settle`. */
  setInput(literal: Literal): void {
    this.change(literal >> 1, 1 - 2 * (literal & 1));
  }

  settle(): void {
    const { kinds, faninStart, fanins } = this.network;
    const { queue, signs } = this;
    while (queue.length > 0) {
      const node = queue.take();
      const sign = signOfGate(signs, kinds[node], fanins, faninStart[node], faninStart[node + 1]);
      if (sign !== signs[2 * node]) this.change(node, sign);
      this.work++;
    }
  }

  /** Takes on another pattern's values. */
  copy({ signs }: Witness): void {
    this.signs.set(signs.subarray(0, this.signs.length));
    this.allTouched = true;
  }

  keep(): void {
    const { changes, touched } = this;
    this.allTouched ||= touched.length + changes.length > this.signs.length / 64;
    for (let at = 0; at < changes.length && !this.allTouched; at++) touched.push(changes.items[at] >> 2);
    changes.length = 0;
  }

  /** Returns to the state at the last `keep`. */
  undo(): void {
    const { changes } = this;
    while (changes.length > 0) {
      const change = changes.items[--changes.length];
      this.write(change >> 2, (change & 3) - 1);
    }
  }

  private change(node: number, sign: number): void {
    const { fanoutStart, fanouts } = this.network;
    this.changes.push(4 * node + this.signs[2 * node] + 1);
    this.write(node, sign);
    for (let at = fanoutStart[node]; at < fanoutStart[node + 1]; at++) this.queue.add(fanouts[at] >> 1);
  }

  private write(node: number, sign: number): void {
    this.signs[2 * node] = sign;
    this.signs[2 * node + 1] = 0 - sign;
  }
}
