import { UserError } from './errors.js';
import { locate, type Source } from './text.js';

export function parseJson(source: Source): unknown {
  try {
    return JSON.parse(source.text);
  } catch (error) {
    const { message } = error as Error;
    const position = /position (\d+)/.exec(message);
    const offset = position ? Number(position[1]) : message.includes('end of JSON') ? source.text.length : undefined;
    throw new UserError(`invalid JSON: ${message}`, {
      at: offset === undefined ? { file: source.name } : locate(source, offset),
    });
  }
}
