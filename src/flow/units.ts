import { UserError } from '../support/errors.js';

const BYTES: Record<string, number> = { '': 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30, t: 2 ** 40 };
const SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

export function parseBytes(text: string): number {
  const match = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/i.exec(text.trim());
  if (!match) throw new UserError(`"${text}" is not a size`, { hint: 'Write it like 512M or 16G.' });
  return Math.round(Number(match[1]) * BYTES[(match[2] ?? '').toLowerCase()]);
}

export function parseSeconds(text: string): number {
  const match = /^(\d+(?:\.\d+)?) ?([smhdw])$/i.exec(text.trim());
  if (!match) throw new UserError(`"${text}" is not a duration`, { hint: 'Write it like 90s, 30m, 2h or 7d.' });
  return Number(match[1]) * SECONDS[match[2].toLowerCase()];
}

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${' KMGT'[power]}iB`;
}
