import type { Problem } from '../generated/manifest.js';
import { formatLocation, UserError } from '../support/errors.js';

export type { Problem };

/** All that is wrong with a pipeline or a command line. Nothing has run. */
export class PipelineError extends Error {
  override readonly name = 'PipelineError';

  constructor(readonly problems: Problem[]) {
    super(problems.map(formatProblem).join('\n'));
  }
}

export function formatProblem({ message, at, hint }: Problem): string {
  return `${at ? `${formatLocation(at)}: ` : ''}${message}${hint ? `\n  ${hint}` : ''}`;
}

const SYSTEM_HINTS: Record<string, string> = {
  ENOSPC: 'The disk is full. Free some space, for example with `dftflow cache prune`, and run again.',
  EDQUOT: 'The disk quota is used up. Free some space, for example with `dftflow cache prune`, and run again.',
  EACCES: 'Check the permissions, or choose other folders with --out and --cache.',
  EROFS: 'Choose writable folders with --out and --cache.',
};

/** Describes anything thrown. Only a bug comes with a stack trace. */
export function toProblem(error: unknown): Problem {
  if (!(error instanceof Error)) return { message: String(error) };
  // By name, since a user's stage may bring its own copy of the class.
  if (error.name === 'UserError') {
    const { reason, at, hint } = error as UserError;
    return { message: reason, at, hint };
  }
  const { code = '', syscall } = error as NodeJS.ErrnoException;
  if (syscall) return { message: error.message, hint: SYSTEM_HINTS[code] };
  return { message: error.stack ?? error.message };
}

export function fromProblem({ message, at, hint }: Problem): UserError {
  return new UserError(message, { at, hint });
}
