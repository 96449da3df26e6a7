import { distance } from 'fastest-levenshtein';
import { listSome } from './errors.js';

/** A hint for a name that is not among `known`: the nearest one if it looks like a typo, else the choices. */
export function suggest(name: string, known: Iterable<string>): string {
  const choices = [...known];
  let nearest: string | undefined;
  let least = Math.max(2, Math.floor(name.length / 3)) + 1;
  for (const choice of choices) {
    const edits = distance(name.toLowerCase(), choice.toLowerCase());
    if (edits < least) [nearest, least] = [choice, edits];
  }
  if (nearest !== undefined) return `Did you mean "${nearest}"?`;
  return choices.length > 0 ? `Choose from: ${listSome(choices, 12)}.` : 'There are none to choose from.';
}
