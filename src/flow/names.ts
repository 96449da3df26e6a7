import { isAbsolute, relative, sep } from 'node:path';

/** Stage ids name folders. Having no dot, they can neither leave the output folder nor clash with its other files. */
export function isStageId(name: string): boolean {
  return /^\w[\w-]{0,199}$/.test(name) && name !== '__proto__';
}

export const isPortName = isStageId;

/** Whether a file name stays inside the folder that it is joined to, on every system. */
export function staysInside(name: string): boolean {
  return !/[\\\0]|^[a-z]:/i.test(name) && name.split('/').every((part) => part !== '' && part !== '.' && part !== '..');
}

export function isWithin(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}

/** A relative path with forward slashes. */
export function relativeName(folder: string, path: string): string {
  const name = path.startsWith(folder + sep) ? path.slice(folder.length + 1) : relative(folder, path);
  return sep === '/' ? name : name.replaceAll(sep, '/');
}

/** The name of a user's file, chosen so that it stays the same when the project moves. */
export function inputName(root: string, written: string, path: string): string {
  return isAbsolute(written) && !isWithin(root, path) ? path.replaceAll(sep, '/') : relativeName(root, path);
}
