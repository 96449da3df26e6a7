import { compiledKernel } from '../support/wasm.js';
import type { Network } from './network.js';

interface Exports {
  bind(table: number, nodes: number, targets: number): void;
  loadRows(rows: number, count: number, inputs: number, width: number, word: number): void;
  loadMutants(
    row: number,
    inputs: number,
    width: number,
    word: number,
    rarity: number,
    withRuns: boolean,
    seed: number,
  ): void;
  storeRows(rows: number, count: number, outputs: number, width: number, word: number): void;
  simulate(): void;
  detect(list: number, count: number, allowed: number, hits: number, masks: number): number;
  trace(target: number, allowed: number, nodes: number, masks: number): number;
  work(): number;
}

/** An instance of `assembly/simulation/kernel.ts` with a network in its memory. The arrays are views of that memory. */
export interface Kernel {
  exports: Exports;
  values: Int32Array;
  allowed: Int32Array;
  list: Int32Array;
  hits: Int32Array;
  masks: Int32Array;
  /** Room for 32 stimuli or responses, one after another. */
  rows: Uint8Array;
  inputsAt: number;
  outputsAt: number;
}

const TARGETS_PER_CALL = 1 << 14;
const PAGE_BYTES = 1 << 16;

/** `uncertain` marks the nodes that can be unknown, if any can. */
export function loadKernel(network: Network, lanes: 1 | 4, uncertain?: Uint8Array): Kernel {
  const planes = uncertain ? 2 : 1;
  const size = network.kinds.length;
  const maskBytes = 16 * lanes;
  const results = Math.max(TARGETS_PER_CALL, network.outputs.length);
  // In the order that `bind` reads them: an array to copy in, or a number of bytes to reserve.
  const blocks = {
    kinds: network.kinds,
    operands: network.operands,
    fanoutStart: network.fanoutStart,
    liveEnd: network.liveEnd,
    fanouts: network.fanouts,
    observed: network.observed,
    parent: network.parent,
    parentSide: network.parentSide,
    targetNode: network.targetNode,
    targetSide: network.targetSide,
    targetStem: network.targetStem,
    conditionStart: network.conditionStart,
    conditions: network.conditions,
    // Each plane also has room to save every node's mask while a fault is simulated.
    values: (2 * size + 1) * maskBytes * planes,
    uncertain: uncertain ?? 0,
    maybeSeen: size * maskBytes,
    exactIn: size * maskBytes,
    exactRound: 4 * size,
    savedNodes: 4 * (size + 1),
    queue: 4 * ((size >> 5) + 1),
    queueIndex: 4 * ((size >> 10) + 1),
    excited: maskBytes,
    seen: maskBytes,
    affected: 4 * size,
    inputs: network.inputs,
    outputs: network.outputs,
    // Vectors read up to 16 bytes past a row.
    rows: 32 * Math.max(network.inputs.length, network.outputs.length) + 16,
    allowed: maskBytes,
    list: 4 * TARGETS_PER_CALL,
    hits: 4 * results,
    masks: (results + 1) * maskBytes,
  };
  const contents = Object.values(blocks);
  const bytesOf = (block: number | ArrayBufferView) => (typeof block === 'number' ? block : block.byteLength);
  const table = 1024;
  const offsets = [2 * table];
  for (const block of contents) offsets.push(offsets[offsets.length - 1] + Math.ceil(bytesOf(block) / 64) * 64);
  const memory = new WebAssembly.Memory({ initial: Math.ceil(offsets[contents.length] / PAGE_BYTES) });
  const instance = new WebAssembly.Instance(compiledKernel(`${lanes}x${planes}`), { env: { memory } });
  contents.forEach((block, index) => {
    if (typeof block === 'number') return;
    new Uint8Array(memory.buffer, offsets[index]).set(new Uint8Array(block.buffer, block.byteOffset, block.byteLength));
  });
  new Uint32Array(memory.buffer, table).set(offsets);
  const exports = instance.exports as unknown as Exports;
  exports.bind(table, size, network.targetNode.length);
  const view = (name: keyof typeof blocks) =>
    new Int32Array(memory.buffer, offsets[Object.keys(blocks).indexOf(name)], bytesOf(blocks[name]) / 4);
  return {
    exports,
    values: view('values'),
    allowed: view('allowed'),
    list: view('list'),
    hits: view('hits'),
    masks: view('masks'),
    rows: new Uint8Array(memory.buffer, view('rows').byteOffset, blocks.rows),
    inputsAt: view('inputs').byteOffset,
    outputsAt: view('outputs').byteOffset,
  };
}
