import { defineStage, fileType, netlistType } from 'dftflow';

export default defineStage({
  name: 'census',
  summary: 'Counts the instances of each cell',
  inputs: { netlist: { type: netlistType, help: 'The design' } },
  options: { least: { type: 'integer', minimum: 1, default: 1, description: 'Leaves out cells with fewer instances' } },
  outputs: { table: { type: fileType, help: 'A CSV file' } },
  metrics: { kinds: { help: 'Different cells', key: true, better: 'lower' } },
  run({ inputs, options }) {
    const counts = new Map();
    for (const { cell } of inputs.netlist.instances) counts.set(cell.name, (counts.get(cell.name) ?? 0) + 1);
    const rows = [...counts].filter(([, count]) => count >= options.least).sort(([a], [b]) => (a < b ? -1 : 1));
    const content = ['cell,instances', ...rows.map((row) => row.join(',')), ''].join('\n');
    return { outputs: { table: { name: 'cells.csv', content } }, metrics: { kinds: counts.size } };
  },
});
