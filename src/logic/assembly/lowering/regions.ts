import { give } from '../../../support/assembly/exchange';
import { reserve } from '../../../support/assembly/storage';
import { XOR } from '../node-kinds';
import { OUTPUTS } from './host';

// A fault's effect walks up its region, so regions are kept shallow.
const DEEPEST_REGION: u8 = 32;
const TRUE = 1;

/** What lets an effect into a gate by this edge; see `Network` in ../../network.ts. */
export function sideOf(
  kinds: StaticArray<u8>,
  faninStart: StaticArray<i32>,
  fanins: StaticArray<i32>,
  gate: i32,
  edge: i32,
): i32 {
  const start = faninStart[gate];
  if (faninStart[gate + 1] - start === 1) return TRUE;
  const other = fanins[2 * start + 1 - edge];
  return kinds[gate] === XOR ? ~other : other;
}

/** Gives the host a network's fanouts and its fanout-free regions, and returns each node's stem. */
export function giveRegions(
  size: i32,
  kinds: StaticArray<u8>,
  faninStart: StaticArray<i32>,
  fanins: StaticArray<i32>,
  outputs: StaticArray<i32>,
): StaticArray<i32> {
  const edges = faninStart[size];
  const observed = reserve<u8>(size);
  for (let place = 0; place < OUTPUTS; place++) observed[outputs[place] >> 1] = 1;
  const fanoutStart = reserve<i32>(size + 1);
  for (let edge = 0; edge < edges; edge++) fanoutStart[(fanins[edge] >> 1) + 1] += 1;
  const liveEnd = reserve<i32>(size);
  const deadStart = reserve<i32>(size);
  for (let node = 0; node < size; node++) {
    fanoutStart[node + 1] += fanoutStart[node];
    liveEnd[node] = fanoutStart[node];
    deadStart[node] = fanoutStart[node + 1];
  }
  const fanouts = reserve<i32>(edges);
  const parent = reserve<i32>(size);
  const parentSide = reserve<i32>(size);
  const stem = reserve<i32>(size);
  const depth = reserve<u8>(size);
  for (let node = size - 1; node >= 0; node--) {
    const liveReaders = liveEnd[node] - fanoutStart[node];
    if (liveReaders !== 1 || observed[node] || depth[parent[node]] >= DEEPEST_REGION) {
      parent[node] = -1;
      parentSide[node] = TRUE;
      stem[node] = node;
    } else {
      stem[node] = stem[parent[node]];
      depth[node] = depth[parent[node]] + 1;
    }
    for (let edge = faninStart[node]; edge < faninStart[node + 1]; edge++) {
      const source = fanins[edge] >> 1;
      const fanout = 2 * node + (fanins[edge] & 1);
      if (liveReaders === 0 && !observed[node]) {
        deadStart[source] -= 1;
        fanouts[deadStart[source]] = fanout;
        continue;
      }
      fanouts[liveEnd[source]] = fanout;
      liveEnd[source] += 1;
      parent[source] = node;
      parentSide[source] = sideOf(kinds, faninStart, fanins, node, edge);
    }
  }
  giveOperands(size, faninStart, fanins, fanoutStart);
  give(fanoutStart, size + 1);
  give(liveEnd, size);
  give(fanouts, edges);
  give(observed, size);
  give(parent, size);
  give(parentSide, size);
  give(stem, size);
  return stem;
}

function giveOperands(
  size: i32,
  faninStart: StaticArray<i32>,
  fanins: StaticArray<i32>,
  fanoutStart: StaticArray<i32>,
): void {
  const operands = reserve<i32>(2 * size);
  for (let node = 0; node < size; node++) {
    if (faninStart[node] === faninStart[node + 1]) continue;
    const a = fanins[faninStart[node]];
    const b = fanins[faninStart[node + 1] - 1];
    const swap = (fanoutStart[(b >> 1) + 1] - fanoutStart[b >> 1] >
      fanoutStart[(a >> 1) + 1] - fanoutStart[a >> 1]) as i32;
    operands[2 * node + swap] = a;
    operands[2 * node + 1 - swap] = b;
  }
  give(operands, 2 * size);
}
