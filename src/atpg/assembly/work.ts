let steps: i64 = 0;

export function spend(count: i32): void {
  steps += count;
}

/** A count of elementary steps, for budgets that do not depend on the machine. */
export function work(): f64 {
  return steps as f64;
}
