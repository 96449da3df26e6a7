import { netlistType } from '../src/artifacts/netlist.js';
import { patternsType } from '../src/artifacts/patterns.js';
import { coverageOf } from '../src/atpg/fault-list.js';
import { compressLinear } from '../src/compress/linear.js';
import { defineStage } from '../src/flow/stage.js';
import { sizeOf } from '../src/netlist/netlist.js';
import { UserError } from '../src/support/errors.js';
import { faultFiles, faultMetrics, faultOptions, faultOutputs } from './shared/faults.js';

export default defineStage({
  name: 'compress',
  summary: 'Inserts test compression hardware and makes the patterns for it',
  inputs: {
    netlist: { type: netlistType, help: 'A design with scan' },
    patterns: { type: patternsType, help: 'Its uncompressed stuck-at patterns, which the ratio is measured against' },
  },
  options: {
    method: { description: 'A decompressor with an XOR compactor', enum: ['linear'], default: 'linear' },
    channels: { description: 'Scan-in pins, and as many scan-out pins', type: 'integer', minimum: 1, default: 1 },
    pieces: {
      description: 'About how many short chains to cut the scan cells into; by default sized to the faults',
      type: 'integer',
      minimum: 1,
    },
    masking: {
      description: 'Build a mask against unknown values; by default only if the patterns capture one',
      type: 'boolean',
    },
    effort: {
      description: 'How hard to work on making the test set small',
      enum: ['fast', 'default', 'high'],
      default: 'default',
    },
    collapse: faultOptions.collapse,
    seed: faultOptions.seed,
  },
  outputs: {
    netlist: { type: netlistType, help: 'The design with the compression hardware' },
    patterns: { type: patternsType, help: 'The patterns for it' },
    ...faultOutputs,
  },
  metrics: {
    ratio: {
      help: 'Tester cycles of the uncompressed patterns on as many pins, over these',
      key: true,
      better: 'higher',
    },
    ...faultMetrics,
    faultCoverage: {
      help: "Of the design's own faults, simulated through the compactor",
      unit: '%',
      key: true,
      better: 'higher',
    },
    testCoverage: { help: 'The same among the faults not redundant', unit: '%', better: 'higher' },
    patterns: { help: 'Patterns in all', better: 'lower' },
    bypassPatterns: { help: 'Patterns that bypass the compression', better: 'lower' },
    pieces: { help: 'Short chains behind the decompressor' },
    bitsPerCareBit: {
      help: 'Bits sent through the decompressor per scan cell that a fault needs set',
      better: 'lower',
    },
    addedArea: { help: 'Area of the inserted cells', better: 'lower' },
  },
  async run({ inputs, options, context }) {
    if (inputs.patterns.patterns.some(({ cycles }) => cycles.length > 1)) {
      throw new UserError(
        `compress takes one-cycle stuck-at patterns, and these are ${inputs.patterns.model} patterns`,
      );
    }
    const result = await compressLinear(inputs.netlist, inputs.patterns, { ...options, progress: context.progress });
    const { netlist, patterns, pieces, bypassPatterns } = result;
    const { faults, detected, faultCoverage, testCoverage } = coverageOf(result.faults);
    const rounded = (value: number) => Number(value.toFixed(3));
    if (result.ratio < 1)
      context.warn('the compressed test is longer than the plain one: the design has too few scan cells to gain');
    return {
      outputs: { netlist, patterns, ...faultFiles(result.faults) },
      metrics: {
        ratio: rounded(result.ratio),
        ...{ faults, detected, faultCoverage, testCoverage, pieces, bypassPatterns },
        patterns: patterns.patterns.length,
        bitsPerCareBit: rounded(result.stimulusBits / Math.max(1, result.careBits)),
        addedArea: rounded(sizeOf(netlist).area - sizeOf(inputs.netlist).area),
      },
    };
  },
});
