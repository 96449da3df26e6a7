import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packagePath } from '../support/package-path.js';
import type { Catalogue, Declaration, LoadedStage } from './declaration.js';
import { readIfPresent } from './files.js';
import { sha256 } from './hash.js';

/** `dist/stages.json`, which the build writes so that a run needs no stage code until a stage has to compute. */
export interface StageIndex {
  /** A hash of the library that users' stages import. */
  library: string;
  stages: (Declaration & {
    /** Relative to `dist`. */
    module: string;
    /** A hash of its bundled code and shipped data. */
    codeHash: string;
    /** Packages that it loads from `node_modules`. */
    packages: string[];
  })[];
}

export function readCatalogue(): Catalogue {
  const { stages }: StageIndex = JSON.parse(readFileSync(packagePath('dist', 'stages.json'), 'utf8'));
  return new Map(
    stages.map(({ module, codeHash, packages, ...declaration }): [string, LoadedStage] => {
      let version: string | undefined;
      const stage = {
        ...declaration,
        module: packagePath('dist', module),
        // The installed versions count, which need not be those that dftflow was built with.
        get codeVersion() {
          version ??= sha256([codeHash, ...packages.map(installedVersion)].join(' '));
          return version;
        },
      };
      return [declaration.name, stage];
    }),
  );
}

function installedVersion(name: string): string {
  for (let folder = packagePath(); ; folder = dirname(folder)) {
    const manifest = readIfPresent(join(folder, 'node_modules', name, 'package.json'));
    if (manifest) return JSON.parse(manifest).version;
    if (dirname(folder) === folder) return 'missing';
  }
}
