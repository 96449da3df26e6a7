// The values of gates. The two-valued code has no branch that depends on the gate, since those are hard to predict.

import { AND, XOR } from '../node-kinds';
import { int, isUncertain, kinds, MASK, maskAt, operands, size, values, zeros } from './layout';

/** The mask of the patterns in which a literal is true, once it is combined with `inversionOf`. */
export function truthOf(literal: i32): usize {
  return maskAt(values, literal >> 1) + (zeros & -((inline.always(isUncertain(literal >> 1)) as i32) & literal));
}

export function inversionOf(literal: i32): v128 {
  return i32x4.splat(-(~(inline.always(isUncertain(literal >> 1)) as i32) & literal & 1));
}

/** One vector of the patterns in which a literal is true. */
export function truth(literal: i32, offset: usize): v128 {
  return v128.xor(v128.load(inline.always(truthOf(literal)) + offset), inline.always(inversionOf(literal)));
}

/** All ones for an XOR, and all zeros for an AND. */
export function xorness(gate: i32): v128 {
  return i32x4.splat(AND - (load<u8>(kinds + gate) as i32));
}

function combine(a: v128, b: v128, isXor: v128): v128 {
  return v128.xor(v128.and(a, b), v128.and(v128.or(a, b), isXor));
}

export function evaluateTwoValued(gate: i32): void {
  const to = maskAt(values, gate);
  const first = int(operands, 2 * gate);
  const second = int(operands, 2 * gate + 1);
  const a = maskAt(values, first >> 1);
  const b = maskAt(values, second >> 1);
  const notA = i32x4.splat(-(first & 1));
  const notB = i32x4.splat(-(second & 1));
  const isXor = xorness(gate);
  v128.store(to, combine(v128.xor(v128.load(a), notA), v128.xor(v128.load(b), notB), isXor));
  if (LANES === 1) return;
  v128.store(to, combine(v128.xor(v128.load(a, 16), notA), v128.xor(v128.load(b, 16), notB), isXor), 16);
  v128.store(to, combine(v128.xor(v128.load(a, 32), notA), v128.xor(v128.load(b, 32), notB), isXor), 32);
  v128.store(to, combine(v128.xor(v128.load(a, 48), notA), v128.xor(v128.load(b, 48), notB), isXor), 48);
}

export function evaluateThreeValued(gate: i32): void {
  const to = maskAt(values, gate);
  const first = int(operands, 2 * gate);
  const second = int(operands, 2 * gate + 1);
  const isXor = load<u8>(kinds + gate) === XOR;
  for (let offset: usize = 0; offset < MASK; offset += 16) {
    const a = inline.always(truth(first, offset));
    const b = inline.always(truth(second, offset));
    const notA = inline.always(truth(first ^ 1, offset));
    const notB = inline.always(truth(second ^ 1, offset));
    v128.store(to + offset, isXor ? v128.or(v128.and(a, notB), v128.and(notA, b)) : v128.and(a, b));
    v128.store(to + zeros + offset, isXor ? v128.or(v128.and(a, b), v128.and(notA, notB)) : v128.or(notA, notB));
  }
}

export function evaluateAll(): void {
  for (let node = 0; node < size; node++) {
    if (load<u8>(kinds + node) < AND) continue;
    if (inline.always(isUncertain(node))) evaluateThreeValued(node);
    else inline.always(evaluateTwoValued(node));
  }
}
