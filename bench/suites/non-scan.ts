import { benchmarkPath, inScratchFolder, measureDftflow, printTable, target } from '../support.js';

const SHIFT_SLOWDOWN = 5;

export default async function (
  designs = ['uart', 'iscas89/s5378', 'iscas89/s9234', 'iscas89/s15850', 'itc99/b14'],
): Promise<void> {
  let faster = 0;
  for (const design of designs) {
    await inScratchFolder((folder) => {
      const exec = (stage: string, inputs: Record<string, string>, option?: string) => {
        const given = Object.entries(inputs).flatMap(([port, path]) => ['--in', `${port}=${path}`]);
        const { stages, cpuSeconds } = measureDftflow(folder, [
          'exec',
          stage,
          ...given,
          ...(option ? ['--with', option] : []),
          '--out',
          `${stage}-out`,
        ]);
        return { ...stages[stage], cpuSeconds };
      };
      const netlist =
        design === 'uart'
          ? exec('synthesize', { sources: benchmarkPath('rtl/uart/*.v') }, 'top=uart').outputs.netlist
          : benchmarkPath(`${design}.bench`);
      const { metrics, outputs, cpuSeconds } = exec('non-scan', { netlist }, 'width=32');
      const scan = exec('scan', { netlist }, 'chains=32');
      const { patterns } = exec('atpg', { netlist: scan.outputs.netlist }).metrics;
      const scanTime = (patterns + 1) * scan.metrics.longestChain * SHIFT_SLOWDOWN + patterns;
      const row = [
        design,
        metrics.testCoverage,
        metrics.testCycles,
        scanTime,
        metrics.areaOverhead,
        scan.metrics.areaOverhead,
        metrics.loadedFlops,
        cpuSeconds,
      ];
      if (metrics.testCycles < scanTime) faster++;
      printTable(['design', 'coverage', 'cycles', 'scan', 'area', 'scan area', 'loaded', 'CPU (s)'], [row]);
      target(`${design} test coverage`, metrics.testCoverage, '>=', 99);
      target(`${design} seconds`, cpuSeconds, '<=', 120);
      // Either stage ends the benchmark if its check fails.
      exec('equivalence', { source: netlist, netlist: outputs.netlist });
      exec('verify', { netlist: outputs.netlist, patterns: outputs.patterns });
      console.log(`${design} is equivalent and replays`);
    });
  }
  target('designs on which non-scan is faster than scan', faster, '>=', designs.length - 1);
}
