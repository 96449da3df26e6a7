/** A place in a user's file. Lines and columns count from 1. */
export interface SourceLocation {
  file: string;
  line?: number;
  column?: number;
}

export interface UserErrorDetails {
  at?: SourceLocation;
  /** What to do about it. */
  hint?: string;
}

/** A problem that the user can fix. It is shown without a stack trace; any other error is a bug in dftflow. */
export class UserError extends Error {
  override readonly name = 'UserError';
  readonly reason: string;
  readonly at?: SourceLocation;
  readonly hint?: string;

  constructor(reason: string, { at, hint }: UserErrorDetails = {}) {
    super(`${at ? `${formatLocation(at)}: ` : ''}${reason}${hint ? `\n  ${hint}` : ''}`);
    this.reason = reason;
    this.at = at;
    this.hint = hint;
  }
}

export function formatLocation({ file, line, column }: SourceLocation): string {
  if (line === undefined) return file;
  return column === undefined ? `${file}:${line}` : `${file}:${line}:${column}`;
}

/** Joins names for a message, and cuts a long list short. */
export function listSome(names: readonly string[], most = 8): string {
  const shown = names.slice(0, most).join(', ');
  return names.length > most ? `${shown} and ${names.length - most} more` : shown;
}
