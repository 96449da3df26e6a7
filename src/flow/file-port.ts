import { readFileSync } from 'node:fs';
import { decodeSource, unpack } from '../support/text.js';
import type { InputFile, OutputFile, PortType } from './stage.js';

/** A port for any file; the stage reads or names it itself. */
export const fileType: PortType<InputFile, OutputFile> = {
  name: 'file',
  description: 'Any file',
  read: (file) => file,
  write: (file) => file,
};

export function openInputFile(name: string, path: string, warn?: (message: string) => void): InputFile {
  return {
    name,
    path,
    bytes: () => unpack(readFileSync(path), name),
    source: () => decodeSource(readFileSync(path), name, ({ message }) => warn?.(message)),
  };
}
