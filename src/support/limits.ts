/** How deep groups, parentheses and module instances may nest in any input. */
export const MAX_NESTING = 200;
/** The most bits in one bus, constant or concatenation. */
export const MAX_WIDTH = 2 ** 20;
/** The most instances, and the most nets, in a flattened design. */
export const MAX_DESIGN_SIZE = 10_000_000;
/** The most pin and cell values that a pattern file may expand to. */
export const MAX_PATTERN_VALUES = 2 ** 30;
