// Lowers a circuit and its faults to a `Network`, in AssemblyScript. ../../network.ts names what goes in and out.
import { give, given } from '../../../support/assembly/exchange';
import { reserve } from '../../../support/assembly/storage';
import { AND, INPUT } from '../node-kinds';
import { CONDITIONS, EDGES, FAULTS, INPUTS, NODES, OUTPUTS, TARGETS } from './host';
import { giveRegions, sideOf } from './regions';

const AT_OUTPUT = -1;
const NO_SITE = -1;
const FALSE = 0;
const TRUE = 1;

const kinds = given<u8>(NODES);
const faninStart = given<i32>(NODES + 1);
const fanins = given<i32>(EDGES);
const inputs = given<i32>(INPUTS);
const outputs = given<i32>(OUTPUTS);
const targetStart = given<i32>(FAULTS + 1);
const sites = given<i32>(TARGETS);
const conditionStart = given<i32>(TARGETS + 1);
const conditions = given<i32>(CONDITIONS);

const needed = reserve<u8>(NODES);
/** How many of each node's readers lead to an output; the gate and the edge of one of them. */
const readers = reserve<i32>(NODES);
const readingGate = reserve<i32>(NODES);
const readingEdge = reserve<i32>(NODES);
/** A branch is a buffer that became part of an edge: a fault on it is seen by one reader of the node only. */
const isBranch = reserve<u8>(NODES);
const literalOf = reserve<i32>(NODES);
const edgeOf = reserve<i32>(EDGES);

// Splitting a wide gate adds fewer than two nodes and two edges for each of its fanins.
const newKinds = reserve<u8>(NODES + 2 * EDGES);
const newStart = reserve<i32>(NODES + 2 * EDGES + 1);
const newFanins = reserve<i32>(3 * EDGES);
const gateOfEdge = reserve<i32>(3 * EDGES);
let size = 0;
let edges = 0;

export function lower(): void {
  findReaders();
  lowerNodes();
  for (let input = 0; input < INPUTS; input++) inputs[input] = literalOf[inputs[input]] >> 1;
  for (let place = 0; place < OUTPUTS; place++) outputs[place] = mapped(outputs[place]);
  give(newKinds, size);
  give(newStart, size + 1);
  give(newFanins, edges);
  give(inputs, INPUTS);
  give(outputs, OUTPUTS);
  give(literalOf, NODES);
  giveTargets(giveRegions(size, newKinds, newStart, newFanins, outputs));
}

function findReaders(): void {
  for (let place = 0; place < OUTPUTS; place++) {
    readers[outputs[place] >> 1] += 1;
    readingEdge[outputs[place] >> 1] = AT_OUTPUT;
  }
  for (let at = 0; at < CONDITIONS; at++) needed[conditions[at] >> 1] = 1;
  for (let node = NODES - 1; node >= 0; node--) {
    if (readers[node] > 0 || kinds[node] === INPUT || node === 0) needed[node] = 1;
    if (!needed[node]) continue;
    for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) {
      const source = fanins[edge] >> 1;
      needed[source] = 1;
      if (readers[node] === 0) continue;
      readers[source] += 1;
      readingGate[source] = node;
      readingEdge[source] = edge;
    }
  }
}

function lowerNodes(): void {
  const hasSite = reserve<u8>(NODES);
  for (let target = 0; target < TARGETS; target++) if (sites[target] !== NO_SITE) hasSite[sites[target] >> 1] = 1;
  for (let node = 0; node < NODES; node++) {
    const start = faninStart[node];
    const end = faninStart[node + 1];
    if (!needed[node]) literalOf[node] = -1;
    else if (kinds[node] < AND) literalOf[node] = closeNode(kinds[node]);
    else if (end - start !== 1) literalOf[node] = addGate(kinds[node], start, end);
    else {
      const source = fanins[start] >> 1;
      const sharesLine = readers[source] === 1 && readers[node] > 0;
      if (sharesLine && isBranch[source]) hasSite[node] |= hasSite[source];
      const branches = !sharesLine || isBranch[source] === 1;
      if (branches && hasSite[node] && readers[node] > 1) literalOf[node] = addGate(AND, start, end);
      else {
        literalOf[node] = mapped(fanins[start]);
        isBranch[node] = branches ? 1 : 0;
      }
    }
  }
}

function mapped(literal: i32): i32 {
  return literalOf[literal >> 1] ^ (literal & 1);
}

function addFanin(literal: i32): void {
  gateOfEdge[edges] = size;
  newFanins[edges++] = literal;
}

function closeNode(kind: u8): i32 {
  newKinds[size++] = kind;
  newStart[size] = edges;
  return 2 * (size - 1);
}

function addGate(kind: u8, start: i32, end: i32): i32 {
  if (end - start > 2) {
    const left = addGate(kind, start, (start + end) >> 1);
    const right = addGate(kind, (start + end) >> 1, end);
    addFanin(left);
    addFanin(right);
    return closeNode(kind);
  }
  for (let edge = start; edge < end; edge++) {
    edgeOf[edge] = edges;
    addFanin(mapped(fanins[edge]));
  }
  return closeNode(end - start === 1 ? AND : kind);
}

/** Where each branch ends: at an edge of the network, or at an output. */
function findBranchEnds(): StaticArray<i32> {
  const ends = reserve<i32>(NODES);
  for (let node = NODES - 1; node > 0; node--) {
    if (!isBranch[node] || readers[node] !== 1) continue;
    if (readingEdge[node] === AT_OUTPUT) ends[node] = AT_OUTPUT;
    else ends[node] = isBranch[readingGate[node]] ? ends[readingGate[node]] : edgeOf[readingEdge[node]];
  }
  return ends;
}

function giveTargets(stem: StaticArray<i32>): void {
  const branchEnd = findBranchEnds();
  const targetNode = reserve<i32>(TARGETS);
  const targetEdge = reserve<i32>(TARGETS);
  const targetSide = reserve<i32>(TARGETS);
  const targetStem = reserve<i32>(TARGETS);
  const starts = reserve<i32>(TARGETS + 1);
  const literals = reserve<i32>(TARGETS + CONDITIONS);
  let count = 0;
  for (let target = 0; target < TARGETS; target++) {
    const site = sites[target];
    const node = site >> 1;
    targetNode[target] = -1;
    targetEdge[target] = -1;
    targetSide[target] = TRUE;
    if (site === NO_SITE) literals[count++] = TRUE;
    else if (readers[node] === 0) literals[count++] = FALSE;
    else {
      literals[count++] = mapped(site);
      if (!isBranch[node]) targetNode[target] = literalOf[node] >> 1;
      else if (branchEnd[node] !== AT_OUTPUT) {
        targetEdge[target] = branchEnd[node];
        targetNode[target] = gateOfEdge[branchEnd[node]];
        targetSide[target] = sideOf(newKinds, newStart, newFanins, targetNode[target], branchEnd[node]);
      }
    }
    for (let at = conditionStart[target]; at < conditionStart[target + 1]; at++)
      literals[count++] = mapped(conditions[at]);
    starts[target + 1] = count;
    targetStem[target] = targetNode[target] < 0 ? -1 : stem[targetNode[target]];
  }
  give(targetNode, TARGETS);
  give(targetEdge, TARGETS);
  give(targetSide, TARGETS);
  give(starts, TARGETS + 1);
  give(literals, count);
  give(targetStem, TARGETS);
  giveFaults(targetStem);
}

/** Gives each target's fault, and the faults by falling stem. */
function giveFaults(targetStem: StaticArray<i32>): void {
  const faultOf = reserve<i32>(TARGETS);
  const rank = reserve<i32>(FAULTS);
  const next = reserve<i32>(size + 2);
  for (let fault = 0; fault < FAULTS; fault++) {
    for (let target = targetStart[fault]; target < targetStart[fault + 1]; target++) faultOf[target] = fault;
    rank[fault] = targetStart[fault] < TARGETS ? size - 1 - targetStem[targetStart[fault]] : size;
    next[rank[fault] + 1] += 1;
  }
  for (let slot = 0; slot <= size; slot++) next[slot + 1] += next[slot];
  const order = reserve<i32>(FAULTS);
  for (let fault = 0; fault < FAULTS; fault++) {
    order[next[rank[fault]]] = fault;
    next[rank[fault]] += 1;
  }
  give(faultOf, TARGETS);
  give(order, FAULTS);
}
