import { readFileSync } from 'node:fs';
import { packagePath } from '../support/package-path.js';

export function productVersion(): string {
  return JSON.parse(readFileSync(packagePath('package.json'), 'utf8')).version;
}
