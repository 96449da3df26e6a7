import { countCycles, type TesterProgram } from '../../../protocol/program.js';
import type { DieDiagnosis } from '../candidates.js';
import type { DieLog } from '../log.js';
import { Responses } from './responses.js';
import { SwappedInputs } from './swapped-inputs.js';
import { type Finding, findOtherDesign, findOutputProblem, LEAST_FAILURES } from './wiring-faults.js';

/** Values that the table of responses may hold. A longer test is screened by its beginning. */
const MOST_VALUES = 2e7;

/**
 * Tells a bad set-up from a bad die before `diagnose` ranks defects. Where a defect could look the same, that is tried, and
 * stands if it explains every failure.
 */
export function screening(openProgram: () => TesterProgram | undefined, failureLimit?: number) {
  let responses: Responses | undefined;
  let swaps: SwappedInputs | undefined;
  const open = () => {
    const program = openProgram();
    return program && new Responses(beginningOf(program));
  };
  return (log: DieLog, diagnose: (log: DieLog) => DieDiagnosis): DieDiagnosis => {
    const { rows } = log;
    const truncated = log.truncated ?? (Boolean(failureLimit) && rows.length >= (failureLimit ?? 0));
    const refused = ({ kind, message }: Finding): DieDiagnosis => ({
      die: {
        name: log.die,
        verdict: 'bad set-up',
        score: 0,
        failures: rows.length,
        failingPatterns: 0,
        truncated,
        setup: { kind, message },
      },
      candidates: [],
      hypotheses: [],
    });
    if (log.setup) return refused(log.setup);
    if (rows.length >= LEAST_FAILURES) responses ??= open();
    if (!responses || rows.length < LEAST_FAILURES) return diagnose(log);
    const traces = responses.tracesOf(rows, truncated);
    const found = findOutputProblem(traces, responses.program);
    if (found?.isSure) return refused(found);
    const result = diagnose(log);
    // Two swapped inputs look like defects on both, or like a bridge between them.
    const leading = result.candidates.filter(({ rank, part }) => rank === 1 || part);
    const isOneFault = leading.some(({ model, part }) => model === 'stuck-at' && !part);
    const isAtPins = !isOneFault && leading.some(({ sites }) => sites.some(({ instance }) => instance === undefined));
    const mayBeSwapped = !found && (isAtPins || result.die.score < 90);
    if (mayBeSwapped) swaps ??= new SwappedInputs(responses.program);
    const doubt = mayBeSwapped ? swaps?.find(traces) : found;
    if (doubt?.isSure) return refused(doubt);
    if (result.die.verdict === 'explained') {
      if (doubt) result.die.setup = { kind: doubt.kind, message: doubt.message };
      return result;
    }
    // With few patterns, some fault matches a third of random failures by chance.
    const problem = doubt ?? (result.die.score < 50 ? findOtherDesign(traces) : undefined);
    return problem ? refused(problem) : result;
  };
}

function beginningOf(program: TesterProgram): TesterProgram {
  const most = MOST_VALUES / Math.max(1, program.outputs.length);
  function* ops() {
    let cycles = 0;
    for (const op of program.ops()) {
      cycles += countCycles({ ops: () => [op] });
      if (cycles > most) return;
      yield op;
    }
  }
  return { ...program, ops };
}
