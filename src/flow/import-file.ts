import { pathToFileURL } from 'node:url';

/** The one place that imports by path: the command line's bundle is a script, and gets this from its launcher. */
export function importFile(path: string): Promise<{ default: unknown }> {
  return import(pathToFileURL(path).href);
}
