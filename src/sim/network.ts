import { IntList } from '../support/int-list.js';
import { AND, type Circuit, FALSE, INPUT, TRUE, UNKNOWN, XOR } from './circuit.js';
import { type FaultTargets, NO_SITE } from './targets.js';

/**
 * A circuit and its faults, prepared for speed: no dead logic, few buffers, narrow gates, and fanout-free regions.
 * A node's effect reaches the rest of the circuit only through the *stem* of its region.
 */
export interface Network extends Circuit {
  /** Readers of each node, as `2 * gate + inverted`. Those that lead to an output come first, up to `liveEnd`. */
  fanoutStart: Int32Array;
  liveEnd: Int32Array;
  fanouts: Int32Array;
  observed: Uint8Array;
  /** The one gate that reads a node, and the edge by which it does; -1 at a stem. */
  parent: Int32Array;
  parentEdge: Int32Array;
  stem: Int32Array;
  hasUnknowns: boolean;
  targetStart: Int32Array;
  /** The node whose value each target flips first, or -1 if its conditions alone detect it. */
  targetNode: Int32Array;
  /** The edge into that node that is faulty, or -1 if the node itself is. */
  targetEdge: Int32Array;
  /** Each target's conditions, with the good value of its site among them. */
  conditionStart: Int32Array;
  conditions: Int32Array;
  /** The network's literal for each node of the circuit, or -1 if it was dropped. */
  literalOf: Int32Array;
}

// Implication scans a gate's fanins and a fault's effect walks up its region, so both are kept short.
const WIDEST_AND = 12;
const DEEPEST_REGION = 32;

const AT_OUTPUT = -1;

export function buildNetwork(circuit: Circuit, faults: FaultTargets): Network {
  const { kinds, faninStart, fanins } = circuit;
  const size = kinds.length;
  const { needed, readers, reader } = findReaders(circuit, faults);
  const isBuffer = (node: number) => kinds[node] >= AND && faninStart[node + 1] - faninStart[node] === 1;
  const hasSite = new Uint8Array(size);
  for (const site of faults.sites) if (site !== NO_SITE) hasSite[site >> 1] = 1;

  const newKinds = new IntList();
  const newStart = new IntList();
  const newFanins = new IntList();
  newStart.push(0);
  const literalOf = new Int32Array(size).fill(-1);
  const mapped = (literal: number) => literalOf[literal >> 1] ^ (literal & 1);
  // A branch is a buffer that became part of an edge: a fault on it is seen by one reader of the node only.
  const isBranch = new Uint8Array(size);
  const edgeOf = new Int32Array(fanins.length);
  const close = (kind: number) => {
    newKinds.push(kind);
    newStart.push(newFanins.length);
    return 2 * (newKinds.length - 1);
  };
  const gate = (kind: number, start: number, end: number): number => {
    const middle = (start + end) >> 1;
    if (end - start > (kind === XOR ? 2 : WIDEST_AND)) {
      const [left, right] = [gate(kind, start, middle), gate(kind, middle, end)];
      newFanins.push(left);
      newFanins.push(right);
      return close(kind);
    }
    for (let edge = start; edge < end; edge++) {
      edgeOf[edge] = newFanins.length;
      newFanins.push(mapped(fanins[edge]));
    }
    return close(end - start === 1 ? AND : kind);
  };
  for (let node = 0; node < size; node++) {
    if (!needed[node]) continue;
    if (kinds[node] < AND) literalOf[node] = close(kinds[node]);
    else if (!isBuffer(node)) literalOf[node] = gate(kinds[node], faninStart[node], faninStart[node + 1]);
    else {
      const source = fanins[faninStart[node]] >> 1;
      const sharesLine = readers[source] === 1 && readers[node] > 0;
      if (sharesLine && isBranch[source]) hasSite[node] |= hasSite[source];
      const branches = !sharesLine || isBranch[source] === 1;
      if (branches && hasSite[node] && readers[node] > 1)
        literalOf[node] = gate(AND, faninStart[node], faninStart[node + 1]);
      else {
        literalOf[node] = mapped(fanins[faninStart[node]]);
        isBranch[node] = branches ? 1 : 0;
      }
    }
  }

  const compact: Circuit = {
    kinds: new Uint8Array(newKinds.view()),
    faninStart: newStart.view(),
    fanins: newFanins.view(),
    inputs: circuit.inputs.map((node) => literalOf[node] >> 1),
    outputs: circuit.outputs.map(mapped),
  };
  const gateOfEdge = owners(compact.faninStart);
  const rawGateOfEdge = owners(faninStart);
  // Where each branch ends: at an edge of the network, or at an output.
  const branchEnd = new Int32Array(size);
  for (let node = size - 1; node > 0; node--) {
    if (!isBranch[node] || readers[node] !== 1) continue;
    const edge = reader[node];
    if (edge === AT_OUTPUT) branchEnd[node] = AT_OUTPUT;
    else branchEnd[node] = isBranch[rawGateOfEdge[edge]] ? branchEnd[rawGateOfEdge[edge]] : edgeOf[edge];
  }

  const targetCount = faults.sites.length;
  const targetNode = new Int32Array(targetCount).fill(-1);
  const targetEdge = new Int32Array(targetCount).fill(-1);
  const conditionStart = new Int32Array(targetCount + 1);
  const conditions = new IntList();
  for (let target = 0; target < targetCount; target++) {
    const site = faults.sites[target];
    const node = site >> 1;
    if (site === NO_SITE) conditions.push(TRUE);
    else if (readers[node] === 0) conditions.push(FALSE);
    else {
      conditions.push(mapped(site));
      if (!isBranch[node]) targetNode[target] = literalOf[node] >> 1;
      else if (branchEnd[node] !== AT_OUTPUT) {
        targetEdge[target] = branchEnd[node];
        targetNode[target] = gateOfEdge[branchEnd[node]];
      }
    }
    for (let at = faults.conditionStart[target]; at < faults.conditionStart[target + 1]; at++) {
      conditions.push(mapped(faults.conditions[at]));
    }
    conditionStart[target + 1] = conditions.length;
  }
  return {
    ...compact,
    ...findRegions(compact),
    hasUnknowns: compact.kinds.includes(UNKNOWN),
    targetStart: faults.targetStart,
    targetNode,
    targetEdge,
    conditionStart,
    conditions: conditions.view(),
    literalOf,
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

/** Counts each node's readers that lead to an output, and keeps one of them. */
function findReaders({ kinds, faninStart, fanins, outputs }: Circuit, { conditions }: FaultTargets) {
  const needed = new Uint8Array(kinds.length);
  const readers = new Int32Array(kinds.length);
  const reader = new Int32Array(kinds.length).fill(AT_OUTPUT);
  for (const literal of outputs) readers[literal >> 1]++;
  for (const literal of conditions) needed[literal >> 1] = 1;
  for (let node = kinds.length - 1; node >= 0; node--) {
    if (readers[node] > 0 || kinds[node] === INPUT || node === 0) needed[node] = 1;
    if (!needed[node]) continue;
    for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) {
      const source = fanins[edge] >> 1;
      needed[source] = 1;
      if (readers[node] === 0) continue;
      readers[source]++;
      reader[source] = edge;
    }
  }
  return { needed, readers, reader };
}

function findRegions({ kinds, faninStart, fanins, outputs }: Circuit) {
  const size = kinds.length;
  const observed = new Uint8Array(size);
  for (const literal of outputs) observed[literal >> 1] = 1;
  const fanoutStart = new Int32Array(size + 1);
  for (const literal of fanins) fanoutStart[(literal >> 1) + 1]++;
  for (let node = 0; node < size; node++) fanoutStart[node + 1] += fanoutStart[node];
  const liveEnd = fanoutStart.slice(0, size);
  const deadStart = fanoutStart.slice(1);
  const fanouts = new Int32Array(fanins.length);
  const parent = new Int32Array(size).fill(-1);
  const parentEdge = new Int32Array(size).fill(-1);
  const stem = new Int32Array(size);
  const depth = new Uint8Array(size);
  for (let node = size - 1; node >= 0; node--) {
    const liveReaders = liveEnd[node] - fanoutStart[node];
    if (liveReaders !== 1 || observed[node] || depth[parent[node]] >= DEEPEST_REGION) {
      parent[node] = parentEdge[node] = -1;
      stem[node] = node;
    } else {
      stem[node] = stem[parent[node]];
      depth[node] = depth[parent[node]] + 1;
    }
    const live = liveReaders > 0 || observed[node] === 1;
    for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) {
      const source = fanins[edge] >> 1;
      fanouts[live ? liveEnd[source]++ : --deadStart[source]] = 2 * node + (fanins[edge] & 1);
      if (!live) continue;
      parent[source] = node;
      parentEdge[source] = edge;
    }
  }
  return { fanoutStart, liveEnd, fanouts, observed, parent, parentEdge, stem };
}
