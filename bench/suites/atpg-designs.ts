import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { circuitPath } from '../atpg/circuits.js';
import { describePeer, fsimSeconds, recorded } from '../atpg/peers.js';
import { execCold } from '../atpg/run.js';
import { benchmarkPath, inScratchFolder, target } from '../support.js';

export default function onDesigns(): Promise<void> {
  return inScratchFolder((folder) => {
    for (const part of [againstTetramax, faultSimulation, afterAnEdit, fromRtl]) part(folder);
  });
}

/** Short runs scatter by a tenth, so the middle one of five counts. */
function median(run: () => ReturnType<typeof execCold>, by: 'seconds' | 'cpuSeconds') {
  return Array.from({ length: 5 }, run).sort((a, b) => a[by] - b[by])[2];
}

function againstTetramax(folder: string): void {
  const sources = { source: benchmarkPath('stil/b15_2ig.v.gz'), liberty: resolve('test/fixtures/b15.lib') };
  const netlist = execCold(folder, 'import', sources, {}).output('netlist');
  const { metrics } = execCold(folder, 'atpg', { netlist }, { constraints: '{RESET: 0, test_se: 0}' });
  target('b15_2ig: test coverage', metrics.testCoverage, '>=', 98.93);
  target('b15_2ig: patterns', metrics.patterns, '<=', 677);
}

function faultSimulation(folder: string): void {
  const PATTERNS = 100_000;
  const grade = (jobs: number, random: number) =>
    execCold(
      folder,
      'fault-sim',
      { netlist: circuitPath('b17') },
      { assumeScan: true, random },
      '--jobs',
      String(jobs),
    );
  describePeer('FSIM', 'FSIM');
  const one = median(() => grade(1, PATTERNS), 'cpuSeconds');
  const two = median(() => grade(2, PATTERNS), 'seconds');
  // The recorded run has a tenth of the patterns, so ours is cut to match.
  const theirs = fsimSeconds(folder, 'b17', PATTERNS);
  const ours = theirs === undefined ? grade(1, PATTERNS / 10) : one;
  const peer = theirs ?? recorded('atalanta-fsim', 'b17').cpuSeconds;
  console.log(`fault-sim on b17: ${ours.cpuSeconds.toFixed(2)} s, FSIM ${peer.toFixed(2)} s`);
  target("fault-sim: speed over FSIM's", peer / ours.cpuSeconds, '>=', 4);
  target('fault-sim: two threads over one, elapsed time of the stage', one.seconds / two.seconds, '>=', 1.6);
  const longer = grade(1, 10 * PATTERNS).seconds / grade(2, 10 * PATTERNS).seconds;
  target('fault-sim: the same with ten times the patterns', longer, '>=', 1.6);
}

function afterAnEdit(folder: string): void {
  const old = execCold(folder, 'atpg', { netlist: circuitPath('s38417') }, { assumeScan: true });
  const netlist = join(folder, 'edited.bench');
  writeFileSync(netlist, readFileSync(circuitPath('s38417'), 'utf8').replace('= AND(', '= NOR('));
  const generate = (more: object) =>
    median(() => execCold(folder, 'atpg', { netlist, ...more }, { assumeScan: true }), 'cpuSeconds');
  const [full, topUp] = [generate({}), generate({ baseline: old.output('patterns') })];
  console.log(
    `edited s38417: ${topUp.cpuSeconds.toFixed(2)} s with a baseline, ${full.cpuSeconds.toFixed(2)} s without`,
  );
  target('baseline: faults lost', full.metrics.detected - topUp.metrics.detected, '<=', 0);
  target('baseline: time over a full run', topUp.cpuSeconds / full.cpuSeconds, '<=', 0.25);
}

function fromRtl(folder: string): void {
  const sources = {
    sources: benchmarkPath('rtl/picorv32/picorv32.v'),
    liberty: benchmarkPath('liberty/sky130hd_tt.lib.gz'),
  };
  const synth = execCold(folder, 'synthesize', sources, { top: 'picorv32' });
  const scan = execCold(folder, 'scan', { netlist: synth.output('netlist') }, { chains: 8 });
  const netlist = scan.output('netlist');
  const atpg = execCold(folder, 'atpg', { netlist }, {});
  const stil = execCold(folder, 'export', { netlist, patterns: atpg.output('patterns') }, { format: 'stil' });
  target('picorv32: test coverage', atpg.metrics.testCoverage, '>=', 99.9);
  target('picorv32: patterns', atpg.metrics.patterns, '<=', 600);
  target(
    'picorv32: seconds from RTL to STIL',
    [synth, scan, atpg, stil].reduce((sum, run) => sum + run.cpuSeconds, 0),
    '<=',
    120,
  );
}
