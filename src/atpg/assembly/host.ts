// What the search imports from its host, `../search.ts`.

export declare const NODES: i32;
export declare const EDGES: i32;
export declare const INPUTS: i32;
export declare const FAULTS: i32;
export declare const TARGETS: i32;
export declare const CONDITIONS: i32;

/** Whether the pattern can take these care bits, each `2 * input + value`. */
export declare function acceptsCareBits(bits: usize, count: i32): bool;
