import type { Manifest, StageReport } from '../generated/manifest.js';
import type { Problem } from './problem.js';

/** What a run tells its listener. Paths in reports and problems are relative to the pipeline's folder. */
export type RunEvent =
  | { type: 'run-start'; name: string; stages: string[] }
  /** The stage starts to compute. A cached or skipped stage has only a `stage-end`. */
  | { type: 'stage-start'; id: string; reasons: string[] }
  | { type: 'stage-progress'; id: string; message: string; fraction?: number }
  | { type: 'stage-log'; id: string; line: string }
  | { type: 'stage-end'; id: string; report: StageReport; log: string[] }
  | { type: 'warning'; message: string }
  | { type: 'run-end'; manifest: Manifest };

export type WatchEvent =
  | RunEvent
  | { type: 'changed'; files: string[] }
  | { type: 'invalid'; problems: Problem[] }
  /** Nothing is running, and every later edit will be seen. */
  | { type: 'waiting' };
