import { defineStage, fileType, netlistType } from 'dftflow';

export default defineStage({
  name: 'count-cells',
  summary: 'Lists the instances whose cell name contains some text',
  inputs: { netlist: { type: netlistType, help: 'The design' } },
  options: { containing: { type: 'string', default: '', description: 'Part of a cell name, in any letter case' } },
  outputs: { names: { type: fileType, help: 'One instance a line' } },
  metrics: { instances: { help: 'Instances listed', key: true } },
  run({ inputs, options }) {
    const part = options.containing.toLowerCase();
    const found = inputs.netlist.instances.filter(({ cell }) => cell.name.toLowerCase().includes(part));
    return {
      outputs: { names: { name: 'names.txt', content: found.map(({ name }) => `${name}\n`).join('') } },
      metrics: { instances: found.length },
    };
  },
});
