import { readdirSync, readFileSync } from 'node:fs';
import { checkEquivalence } from '../../src/dft/equivalence.js';
import { readBench } from '../../src/formats/bench.js';
import { readKiss2 } from '../../src/formats/kiss2.js';
import { checkingSequence, survivor } from '../../src/machines/checking.js';
import { counterSequence, withCounterCycle } from '../../src/machines/counter-cycle.js';
import { machineOfTable, minimised } from '../../src/machines/machine.js';
import { isFlop, sizeOf } from '../../src/netlist/netlist.js';
import { convert } from '../../src/observable/convert.js';
import { gradeLines, simulateLines } from '../../src/observable/lines.js';
import { UserError } from '../../src/support/errors.js';
import { benchmarkPath, inScratchFolder, measureDftflow, printTable, target } from '../support.js';

const read = (name: string) => ({ name, text: readFileSync(benchmarkPath(name), 'utf8') });
const filesIn = (folder: string, ending: string) =>
  readdirSync(benchmarkPath(folder))
    .filter((name) => name.endsWith(ending))
    .map((name) => `${folder}/${name}`);
const SHIFT_SLOWDOWN = 5;

export async function againstScan(
  designs = ['uart', 'iscas89/s5378', 'iscas89/s9234', 'iscas89/s15850', 'itc99/b14'],
): Promise<void> {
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
      printTable(['design', 'coverage', 'cycles', 'scan', 'area', 'scan area', 'loaded', 'CPU (s)'], [row]);
      target(`${design} test coverage`, metrics.testCoverage, '>=', 99);
      target(`${design} seconds`, cpuSeconds, '<=', 120);
      // Either stage ends the benchmark if its check fails.
      exec('equivalence', { source: netlist, netlist: outputs.netlist });
      exec('verify', { netlist: outputs.netlist, patterns: outputs.patterns });
      console.log(`${design} is equivalent and replays`);
    });
  }
}

export function stateMachines(): void {
  const counts = { sequences: 0, proven: 0, refused: 0, missed: 0, overBound: 0 };
  for (const file of filesIn('kiss2', '.kiss2')) {
    const given = machineOfTable(readKiss2(read(file)), true);
    const cycle = withCounterCycle(given);
    const [states, sequence] = [given.states.length, counterSequence(cycle)];
    if (sequence.length > 2 * states + 2 * states * states * given.symbols.length) counts.overBound++;
    if (survivor(cycle.machine, sequence)) counts.missed++;
    try {
      const machine = minimised(given);
      const { inputs, proven } = checkingSequence(machine, 'sets', { steps: 2e7 });
      counts.sequences++;
      if (proven) counts.proven++;
      if (survivor(machine, inputs)) counts.missed++;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      counts.refused++;
    }
  }
  printTable(Object.keys(counts), [Object.values(counts)]);
  target('sequences that miss a single fault or the bound', counts.missed + counts.overBound, '<=', 0);
}

export async function observableForms(): Promise<void> {
  for (const file of [...filesIn('iscas85', '.bench'), ...filesIn('iscas89', '.bench')].filter(
    (name) => !name.includes('s38584'),
  )) {
    for (const k of [2, 3]) {
      const source = readBench(read(file));
      const form = source.instances.some(isFlop) ? 'sucp' : 'ucp';
      const [brief, full] = [false, true].map((stuckOpen) => convert(source, form, k, stuckOpen));
      const { stuckAt } = gradeLines(brief.gates, simulateLines(brief).lines);
      const { stuckOpen } = gradeLines(full.gates, simulateLines(full).lines);
      const { equivalent } = await checkEquivalence(source, full.netlist);
      const overhead = Math.round(100 * (sizeOf(full.netlist).area / sizeOf(source).area - 1));
      const failures = stuckAt.faults - stuckAt.detected + stuckOpen.faults - stuckOpen.detected + Number(!equivalent);
      target(`${file}, k = ${k}, area +${overhead}%: missed faults and differences`, failures, '<=', 0);
    }
  }
}

export default async function (): Promise<void> {
  await againstScan();
  stateMachines();
  await observableForms();
}
