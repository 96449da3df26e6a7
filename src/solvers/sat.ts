import { Cadical, loadCadical } from 'cadical-wasm';

export type SatStatus = 'satisfiable' | 'unsatisfiable' | 'unknown';

/** Variables count from 1; a negative number is the negated variable. */
export interface SatSolver {
  addClause(literals: Iterable<number>): void;
  /** Gives `unknown` after that many conflicts. */
  solve(options?: { assumptions?: readonly number[]; conflicts?: number }): SatStatus;
  /** Only after `satisfiable`. */
  value(literal: number): boolean;
  /** Only after `unsatisfiable`: whether the proof needs this assumption. */
  failed(assumption: number): boolean;
  dispose(): void;
}

export type NewSatSolver = () => SatSolver;

/** Loads CaDiCaL once; solvers are then made synchronously. */
export async function loadSat(): Promise<NewSatSolver> {
  const module = await loadCadical();
  return () => {
    const solver = new Cadical(module, { quiet: true });
    let status: SatStatus = 'unknown';
    // Asking in the wrong state would abort the whole WebAssembly module.
    const expectStatus = (wanted: SatStatus) => {
      if (status !== wanted) throw new Error(`the SAT solver's state is ${status}, not ${wanted}`);
    };
    return {
      addClause(literals) {
        status = 'unknown';
        solver.addClause(literals);
      },
      solve(options) {
        status = solver.solve(options);
        return status;
      },
      value(literal) {
        expectStatus('satisfiable');
        return solver.value(literal);
      },
      failed(assumption) {
        expectStatus('unsatisfiable');
        return solver.failed(assumption);
      },
      dispose: () => solver.dispose(),
    };
  };
}
