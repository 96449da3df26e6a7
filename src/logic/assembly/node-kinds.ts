// As in ../circuit.ts.
export const CONSTANT: u8 = 0;
export const INPUT: u8 = 1;
export const UNKNOWN: u8 = 2;
export const HELD: u8 = 3;
/** Kernels count on the two gates being last, and on `kind & 1` telling them apart. */
export const AND: u8 = 4;
export const XOR: u8 = 5;
