import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { compareWithBaseline, readManifest } from '../../flow/baseline.js';
import { statIfPresent } from '../../flow/files.js';
import { MANIFEST_FILE } from '../../flow/manifest.js';
import { foldersOf, pipelineFile } from '../../flow/pipeline/load.js';
import { UserError } from '../../support/errors.js';
import { htmlReport } from '../output/html-report.js';
import { print } from '../output/print.js';

export async function reportCommand(
  path: string | undefined,
  flags: { out?: string; file?: string; baseline?: string },
): Promise<void> {
  const { root, outDir } = foldersOf(dirname(pipelineFile(path)), flags);
  const manifestFile = relative('', join(outDir, MANIFEST_FILE));
  if (!statIfPresent(manifestFile)) {
    throw new UserError('no run has left its manifest here', {
      at: { file: manifestFile },
      hint: 'Use `dftflow run` first.',
    });
  }
  const manifest = readManifest(manifestFile);
  const changes =
    flags.baseline === undefined ? undefined : compareWithBaseline(readManifest(flags.baseline), manifest).changes;
  const file = flags.file ?? relative('', join(outDir, 'report.html'));
  const report = await htmlReport(manifest, root, changes);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, report);
  print([`Wrote ${file}`]);
}
