import { netlistType } from '../src/artifacts/netlist.js';
import { defineStage } from '../src/flow/stage.js';
import { sizeOf } from '../src/netlist/netlist.js';

export default defineStage({
  name: 'import',
  summary: 'Reads a gate-level netlist',
  inputs: { source: { type: netlistType, help: 'The netlist' } },
  options: {},
  outputs: { netlist: { type: netlistType, help: 'The design' } },
  metrics: {
    cells: { help: 'Cell instances', key: true },
    flops: { help: 'Flip-flops', key: true },
    area: { help: 'Cell area', better: 'lower' },
  },
  run: ({ inputs }) => ({ outputs: { netlist: inputs.source }, metrics: sizeOf(inputs.source) }),
});
