import type { Highs } from 'highs';

/** A variable is 0 or 1 unless told otherwise. */
export interface IlpVariable {
  cost?: number;
  lower?: number;
  upper?: number;
  continuous?: boolean;
}

/** `atLeast <= sum of coefficient x variable <= atMost`. A variable may appear in several terms. */
export interface IlpConstraint {
  terms: readonly (readonly [variable: number, coefficient: number])[];
  atLeast?: number;
  atMost?: number;
}

export interface IlpProblem {
  variables: readonly IlpVariable[];
  constraints: readonly IlpConstraint[];
  /** A known solution for the search to start from. */
  start?: readonly number[];
  /** The budget, in branch-and-bound nodes, so that the result does not depend on the machine. */
  maxNodes?: number;
}

export type IlpResult =
  /** `bound` is the least cost that the search has not ruled out. */
  | { status: 'optimal' | 'feasible'; values: number[]; cost: number; bound: number }
  /** `unknown`: the budget ran out before any solution was found, or the cost has no lower limit. */
  | { status: 'infeasible' | 'unknown' };

let loading: Promise<Highs> | undefined;

async function loadHighs(): Promise<Highs> {
  // The package's types describe a CommonJS module, but its ES module exports the loader itself.
  const load = (await import('highs')).default as unknown as () => Promise<Highs>;
  return load();
}

/** Minimises the total cost with HiGHS. */
export async function minimise({ variables, constraints, start, maxNodes = 100_000 }: IlpProblem): Promise<IlpResult> {
  if (variables.length === 0) {
    const holds = constraints.every(({ atLeast = 0, atMost = 0 }) => atLeast <= 0 && atMost >= 0);
    return holds ? { status: 'optimal', values: [], cost: 0, bound: 0 } : { status: 'infeasible' };
  }
  loading ??= loadHighs();
  const highs = await loading;
  const { variableType, modelStatus, solutionStatus } = highs.constants;
  const model = highs.createModel({
    numCols: variables.length,
    numRows: constraints.length,
    colCost: variables.map(({ cost = 0 }) => cost),
    colLower: variables.map(({ lower = 0 }) => lower),
    colUpper: variables.map(({ upper = 1 }) => upper),
    rowLower: constraints.map(({ atLeast = -highs.infinity }) => atLeast),
    rowUpper: constraints.map(({ atMost = highs.infinity }) => atMost),
    matrix: { format: 'csr', numRows: constraints.length, numCols: variables.length, ...compressRows(constraints) },
    integrality: variables.map(({ continuous }) => (continuous ? variableType.continuous : variableType.integer)),
  });
  try {
    model.options.set({ output_flag: false, mip_max_nodes: maxNodes, mip_rel_gap: 0 });
    if (start) model.setSolution({ colValue: [...start] });
    const status = model.run().modelStatus;
    if (status === modelStatus.infeasible) return { status: 'infeasible' };
    const solved = model.info.get('primal_solution_status') === solutionStatus.feasible;
    if (!solved || status === modelStatus.unbounded) return { status: 'unknown' };
    const values = Array.from(model.getSolution().colValue, (value, index) =>
      variables[index].continuous ? value : Math.round(value) + 0,
    );
    const cost = values.reduce((sum, value, index) => sum + value * (variables[index].cost ?? 0), 0);
    if (status === modelStatus.optimal) return { status: 'optimal', values, cost, bound: cost };
    return { status: 'feasible', values, cost, bound: Number(model.info.get('mip_dual_bound')) };
  } finally {
    model.dispose();
  }
}

function compressRows(constraints: readonly IlpConstraint[]) {
  const starts = [0];
  const indices: number[] = [];
  const values: number[] = [];
  for (const { terms } of constraints) {
    const summed = new Map<number, number>();
    for (const [variable, coefficient] of terms) summed.set(variable, (summed.get(variable) ?? 0) + coefficient);
    for (const [variable, coefficient] of summed) {
      indices.push(variable);
      values.push(coefficient);
    }
    starts.push(indices.length);
  }
  return { starts, indices, values };
}
