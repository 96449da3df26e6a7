// The host's `Network` (../../logic/network.ts). Gate arrays have room for faulty copies after the good nodes.
import { AND, UNKNOWN } from '../../logic/assembly/node-kinds';
import { given } from '../../support/assembly/exchange';
import { reserve } from '../../support/assembly/storage';
import { CONDITIONS, EDGES, FAULTS, INPUTS, NODES, TARGETS } from './host';

export { AND, CONSTANT, HELD, INPUT, XOR } from '../../logic/assembly/node-kinds';

/** An open bit of a stimulus. */
export const X: u8 = 2;

export const FIRST_COPY = (NODES + 2) & ~1;
/** The number of node indices, with room for the largest cone. */
export const CAPACITY = FIRST_COPY + 2 * NODES;

export const kinds = given<u8>(CAPACITY);
export const operands = given<i32>(2 * CAPACITY);
export const inputs = given<i32>(INPUTS);
export const fanoutStart = given<i32>(NODES + 1);
export const liveEnd = given<i32>(NODES);
export const fanouts = given<i32>(EDGES);
export const observed = given<u8>(NODES);
export const parent = given<i32>(NODES);
export const parentSide = given<i32>(NODES);
export const stemOf = given<i32>(NODES);
export const targetStart = given<i32>(FAULTS + 1);
export const targetNode = given<i32>(TARGETS);
export const targetSide = given<i32>(TARGETS);
export const conditionStart = given<i32>(TARGETS + 1);
export const conditions = given<i32>(CONDITIONS);
/** For each input, the value it should have unless a fault needs the other, or `X`. */
export const preferred = given<u8>(INPUTS);

export const reachedByUnknown = reserve<u8>(NODES);
export const inputOf = reserve<i32>(NODES);

function derive(): void {
  for (let input = 0; input < INPUTS; input++) inputOf[inputs[input]] = input;
  for (let node = 0; node < NODES; node++) {
    reachedByUnknown[node] =
      kinds[node] < AND
        ? ((kinds[node] === UNKNOWN) as u8)
        : reachedByUnknown[operands[2 * node] >> 1] | reachedByUnknown[operands[2 * node + 1] >> 1];
  }
}
derive();
