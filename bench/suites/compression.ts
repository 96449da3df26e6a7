import { circuitPath } from '../atpg/circuits.js';
import { execCold } from '../atpg/run.js';
import { benchmarkPath, inScratchFolder, printTable, target } from '../support.js';

export default function linearCompression(): Promise<void> {
  return inScratchFolder((folder) => {
    const liberty = benchmarkPath('liberty/sky130hd_tt.lib.gz');
    const picorv32 = execCold(
      folder,
      'synthesize',
      { sources: benchmarkPath('rtl/picorv32/picorv32.v'), liberty },
      { top: 'picorv32' },
    );
    const libraries = benchmarkPath('liberty/{nangate45_typ.lib.gz,fakeram45_64x32.lib}');
    const rocket = execCold(
      folder,
      'import',
      { source: benchmarkPath('netlists/tinyRocket_nangate45.v.gz'), liberty: libraries },
      {},
    );
    const designs = [
      { name: 's38417', source: circuitPath('s38417'), ratio: 2 },
      { name: 's38584', source: circuitPath('s38584'), ratio: 3 },
      { name: 'picorv32', source: picorv32.output('netlist'), ratio: 6 },
      { name: 'tinyRocket', source: rocket.output('netlist') },
    ];
    const rows = designs.map(({ name, source, ratio }) => {
      const netlist = execCold(folder, 'scan', { netlist: source }, { chains: 4, repair: true }).output('netlist');
      const plain = execCold(folder, 'atpg', { netlist }, {});
      const { metrics, cpuSeconds } = execCold(
        folder,
        'compress',
        { netlist, patterns: plain.output('patterns') },
        { channels: 2 },
      );
      const lost = plain.metrics.faultCoverage - metrics.faultCoverage;
      const slower = cpuSeconds / plain.cpuSeconds;
      target(`${name}: points of coverage lost`, lost, '<=', 0.1);
      if (ratio) {
        target(`${name}: ratio`, metrics.ratio, '>=', ratio);
        target(`${name}: stimulus bits per care bit`, metrics.bitsPerCareBit, '<=', 1.4);
        target(`${name}: time over plain ATPG`, slower, '<=', 3);
      }
      return [
        name,
        plain.metrics.patterns,
        metrics.patterns,
        metrics.bypassPatterns,
        metrics.ratio,
        metrics.bitsPerCareBit,
        lost,
        slower,
      ];
    });
    printTable(
      [
        'design',
        'plain patterns',
        'patterns',
        'in bypass',
        'ratio',
        'bits per care bit',
        'points lost',
        'time over ATPG',
      ],
      rows,
    );
  });
}
