import { type Netlist, sizeOf } from '../../netlist/netlist.js';
import type { PatternSet } from '../../netlist/patterns.js';
import { type Soc, sum, testsOf } from '../soc.js';
import { socOfPatterns } from '../sources.js';
import { powerAt } from '../test-power.js';
import { leastWidth, paretoWidths } from '../wrapper.js';
import type { DftOption } from './packing.js';

/** A core after one kind of DFT. */
export interface BuiltOption {
  option: string;
  netlist: Netlist;
  patterns: PatternSet;
  /** From the `power` stage. */
  measured?: Soc;
}

/** The option's costs at each wrapper width that is worth having, timed as `schedule` times them. */
export function costsOf({ option, netlist, patterns, measured }: BuiltOption, tamWidth: number, frequency: number) {
  const [test] = testsOf(measured ?? socOfPatterns(patterns));
  const fixed = { core: netlist.name, option, area: sizeOf(netlist).area, volume: volumeOf(patterns) };
  return paretoWidths([test], Math.max(tamWidth, leastWidth(test))).map(({ width, cycles: [cycles] }): DftOption => {
    const { scale, levels } = powerAt(test, width, frequency);
    return { ...fixed, width, cycles, power: +(scale * levels.reduce((a, b) => Math.max(a, b))).toPrecision(6) };
  });
}

/** The bits that a tester stores. A repeated cycle is stored once. */
function volumeOf({ patterns }: PatternSet): number {
  return sum(
    patterns.map(({ load, unload, cycles, streams }) => {
      const shifted = streams ? [...streams.inputs, ...streams.outputs] : [load, unload];
      return sum(
        [...shifted, ...cycles.flatMap(({ inputs, outputs }) => [inputs, outputs])].map(({ length }) => length),
      );
    }),
  );
}
