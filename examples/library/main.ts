import { netlistType, patternsType, type RunEvent, readArtifact, runPipeline } from 'dftflow';

function onEvent(event: RunEvent): void {
  if (event.type === 'stage-end') console.log(`${event.id}: ${event.report.status}`);
}

const manifest = await runPipeline('dftflow.yaml', { set: ['scan.chains=2'], onEvent });
if (!manifest.ok) process.exit(1);

const netlist = await readArtifact(netlistType, 'dftflow-out/scan/netlist.json');
const { patterns } = await readArtifact(patternsType, 'dftflow-out/atpg/patterns.json');
console.log(`${netlist.name}: ${netlist.instances.length} cells, ${patterns.length} patterns`);
