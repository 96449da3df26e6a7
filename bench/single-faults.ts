// Judges a checking sequence by mutating its KISS2 table. It shares no code with the product.

interface Row {
  cube: string;
  from: string;
  to: string;
  output: string;
}

export interface Verdict {
  mutants: number;
  /** Mutants that only redirect a transition to an equivalent state. */
  equivalent: number;
  missed: string[];
}

/** Up to this many inputs, the transition of every vector is mutated, and not only every row. */
const MOST_EXPANDED_BITS = 12;

const words = (text: string) => text.split('\n').map((line) => line.replace(/#.*/, '').trim().split(/\s+/));
const rowsIn = (text: string): Row[] =>
  words(text).flatMap(([cube, from, to, output]) => (/^[01-]+$/.test(cube) ? [{ cube, from, to, output }] : []));
const meet = (a: string, b: string) => {
  for (let at = 0; at < a.length; at++) if (a[at] !== '-' && b[at] !== '-' && a[at] !== b[at]) return false;
  return true;
};

/** A table in which missing transitions keep the state and missing outputs are 0. */
class Table {
  readonly states: string[];
  readonly own = new Map<string, Row[]>();
  private readonly steps = new Map<string, Map<string, { to: string; output: string }>>();
  private readonly alike = new Map<string, boolean>();

  /** Without `vectors`, states are compared on a vector of each overlap of their rows. */
  constructor(
    readonly rows: Row[],
    private readonly vectors?: string[],
  ) {
    this.states = [...new Set(rows.flatMap(({ from, to }) => [from, to]))].filter((state) => state !== '*');
    for (const state of this.states) {
      const own = rows.filter(({ from }) => from === state || from === '*');
      this.own.set(state, own);
      this.steps.set(state, new Map());
    }
  }

  step(state: string, vector: string): { to: string; output: string } {
    let step = this.steps.get(state)?.get(vector);
    if (step) return step;
    const taken = (this.own.get(state) as Row[]).filter(({ cube }) => meet(cube, vector));
    const bits = Array.from(this.rows[0].output, (_, at) => Number(taken.some(({ output }) => output[at] === '1')));
    step = { to: taken.find(({ to }) => to !== '*')?.to ?? state, output: bits.join('') };
    this.steps.get(state)?.set(vector, step);
    return step;
  }

  equivalent(one: string, other: string): boolean {
    const key = `${one} ${other}`;
    if (!this.alike.has(key)) this.alike.set(key, this.compare(key));
    return this.alike.get(key) as boolean;
  }

  private compare(start: string): boolean {
    const pairs = new Set([start]);
    for (const pair of pairs) {
      const [a, b] = pair.split(' ');
      for (const vector of a === b ? [] : (this.vectors ?? this.overlaps(a, b))) {
        const [left, right] = [this.step(a, vector), this.step(b, vector)];
        if (left.output !== right.output) return false;
        pairs.add(`${left.to} ${right.to}`);
      }
    }
    return true;
  }

  private overlaps(a: string, b: string): string[] {
    const [left, right] = [a, b].map((state) => (this.own.get(state) as Row[]).map(({ cube }) => cube));
    const both = (one: string, other: string) => Array.from(one, (bit, at) => (bit === '-' ? other[at] : bit)).join('');
    return [...left, ...right, ...left.flatMap((one) => right.map((other) => both(one, other)))].flatMap((cube) =>
      ['0', '1'].map((fill) => cube.replaceAll('-', fill)),
    );
  }
}

/**
 * Gives each row, and each transition of a narrow machine, every wrong next state and a wrong output. If the
 * sequence has an added input bit, `extended` is the table that holds that input's transitions.
 */
export function judgeSequence(kiss2: string, csv: string, extended = ''): Verdict {
  const cycles = csv
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(','));
  let rows = rowsIn(kiss2);
  const bits = rows[0].cube.length;
  let vectors =
    bits > MOST_EXPANDED_BITS
      ? undefined
      : Array.from({ length: 2 ** bits }, (_, value) => value.toString(2).padStart(bits, '0'));
  if (cycles[0][0].length > bits) {
    const added = rowsIn(extended).filter(({ cube }) => cube[0] === '1');
    rows = [...rows.map((row) => ({ ...row, cube: `0${row.cube}` })), ...added];
    vectors &&= [...vectors.map((vector) => `0${vector}`), added[0].cube];
  }
  const table = new Table(rows, vectors);
  const reset = words(kiss2).find(([key]) => key === '.r')?.[1] ?? rows.find(({ from }) => from !== '*')?.from;
  const trace = [reset as string];
  const uses = new Map(table.states.map((state) => [state, new Map<string, number[]>()]));
  for (const [time, [vector, expected]] of cycles.entries()) {
    const { to, output } = table.step(trace[time], vector);
    if (output !== expected) throw new Error(`the good machine fails cycle ${time}`);
    const times = uses.get(trace[time]) as Map<string, number[]>;
    if (!times.has(vector)) times.set(vector, []);
    times.get(vector)?.push(time);
    trace.push(to);
  }

  /** The mutant follows the good machine but for a stretch after each of `times`. */
  const caught = (from: string, cube: string, wrong: string, times: number[]) => {
    let time = 0;
    for (const start of times) {
      if (start < time) continue;
      time = start + 1;
      for (let state = wrong; time < cycles.length && state !== trace[time]; time++) {
        const [vector, expected] = cycles[time];
        const { to, output } = table.step(state, vector);
        if (output !== expected) return true;
        state = state === from && meet(cube, vector) ? wrong : to;
      }
    }
    return false;
  };
  const verdict: Verdict = { mutants: 0, equivalent: 0, missed: [] };
  for (const [from, own] of table.own) {
    const used = uses.get(from) as Map<string, number[]>;
    for (const cube of new Set([...own.map((row) => row.cube), ...(vectors ?? [])])) {
      const applied = cube.includes('-') ? [...used.keys()].filter((vector) => meet(cube, vector)) : [cube];
      const times = applied.flatMap((vector) => used.get(vector) ?? []).sort((a, b) => a - b);
      const right = table.step(from, cube.replaceAll('-', '0')).to;
      verdict.mutants += table.states.length;
      if (times.length === 0) verdict.missed.push(`${cube} ${from}: output`);
      for (const wrong of table.states) {
        if (wrong === right || caught(from, cube, wrong, times)) continue;
        if (table.equivalent(right, wrong)) verdict.equivalent++;
        else verdict.missed.push(`${cube} ${from}: to ${wrong}`);
      }
    }
  }
  return verdict;
}
