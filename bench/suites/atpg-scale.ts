import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { interconnected } from '../atpg/circuits.js';
import { execCold } from '../atpg/run.js';
import { inScratchFolder, printTable, target } from '../support.js';

export default function aMillionGates(): Promise<void> {
  return inScratchFolder((folder) => {
    const runs = [1e5, 1e6].map((gates) => {
      const netlist = join(folder, `gates${gates}.bench`);
      writeFileSync(netlist, interconnected(gates));
      const scan = execCold(folder, 'scan', { netlist }, { chains: 64 });
      const atpg = execCold(folder, 'atpg', { netlist: scan.output('netlist') }, { effort: 'fast' });
      const { faults, aborted, patterns } = atpg.metrics;
      const megabytes = Math.round(Math.max(scan.peakMegabytes, atpg.peakMegabytes));
      return { gates, faults, aborted, patterns, seconds: scan.cpuSeconds + atpg.cpuSeconds, megabytes };
    });
    printTable(Object.keys(runs[0]), runs.map(Object.values));
    target('a million gates: peak megabytes', runs[1].megabytes, '<=', 4096);
    target('a million gates: time over a tenth of the size', runs[1].seconds / runs[0].seconds, '<=', 15);
  });
}
