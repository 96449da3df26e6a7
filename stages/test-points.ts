import { netlistType } from '../src/artifacts/netlist.js';
import { writeProbeGrid } from '../src/dft/probe-grid.js';
import { insertProbePoints } from '../src/dft/probe-points.js';
import { fileType } from '../src/flow/file-port.js';
import { defineStage } from '../src/flow/stage.js';

export default defineStage({
  name: 'test-points',
  summary: 'Inserts test points',
  inputs: { netlist: { type: netlistType, help: 'The design' } },
  options: {
    method: {
      description: 'stuck-open probes every reconvergent gate, so that one pattern finds its opens',
      enum: ['stuck-open'],
      default: 'stuck-open',
    },
    senseLines: {
      description: 'For stuck-open, the points that are read at once; by default the grid is square',
      type: 'integer',
      minimum: 1,
    },
  },
  outputs: {
    netlist: { type: netlistType, help: 'The design with its test points' },
    grid: {
      type: fileType,
      help: 'For stuck-open, the design with its probe and sense grid, as Verilog',
      optional: true,
    },
  },
  metrics: {
    points: { help: 'Test points inserted', key: true },
    probeLines: { help: 'Rows of the grid' },
    senseLines: { help: 'Columns of the grid' },
  },
  run({ inputs, options, context }) {
    const { netlist, points, observeOnly } = insertProbePoints(inputs.netlist);
    if (observeOnly > 0) {
      context.warn(`${observeOnly} points are on cells of several stages, whose opens still need two patterns`);
    }
    const { verilog, ...lines } = writeProbeGrid(netlist, options.senseLines);
    return { outputs: { netlist, grid: { name: 'grid.v', content: verilog } }, metrics: { points, ...lines } };
  },
});
