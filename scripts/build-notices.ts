import { readdirSync, readFileSync } from 'node:fs';
import type { Metafile } from 'esbuild';
import { writeIfChanged } from './files.js';

/** The bundles hold other packages' code, whose licences must travel with it. */
export function buildNotices(bundles: Metafile[]): void {
  const folders = bundles
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
  const notices = [...new Set(folders)].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
    const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    return `## ${name} ${version}\n\n${file ? readFileSync(`${folder}/${file}`, 'utf8').trim() : license}\n`;
  });
  writeIfChanged('dist/NOTICES.md', ['# Bundled packages\n', ...notices].join('\n'));
}
