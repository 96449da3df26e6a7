import { UserError } from '../support/errors.js';
import { type Budget, eachConsistent } from './identify.js';
import { type Machine, run, separating, transfer } from './machine.js';

export type SearchMethod = 'shortest' | 'greedy' | 'sets';

const UNIT_CHOICES = 64;
const MOST_RIVALS_COUNTED = 2000;
const MOST_GREEDY_TRANSITIONS = 64;

/** A checking sequence for a minimal machine. It is `proven` if no other behaviour of as many states passes it. */
export function checkingSequence(
  machine: Machine,
  method: SearchMethod,
  budget: Budget,
): { inputs: number[]; proven: boolean } {
  const { name, states } = machine;
  const cutOff = states.find(
    (_, state) => !transfer(machine, state, (to) => to === 0) || !transfer(machine, 0, (to) => to === state),
  );
  if (cutOff !== undefined)
    throw new UserError(
      `${name} is not strongly connected: no inputs lead both ways between ${states[0]} and ${cutOff}`,
      {
        hint: 'Use method: counter-cycle, whose added input connects all states.',
      },
    );
  if (method === 'shortest') return { inputs: shortest(machine, budget), proven: true };
  const inputs = method === 'greedy' ? greedy(machine, { steps: budget.steps }) : fromSets(machine);
  for (const missed of survivors(machine, inputs)) inputs.push(...missed);
  for (;;) {
    const { finished, extension } = rivals(machine, inputs, budget, 1);
    if (!extension) return { inputs, proven: finished };
    inputs.push(...extension);
  }
}

/** Counts, up to `most`, the other machines that pass, and gives inputs that would go on to test one of them. */
function rivals(machine: Machine, inputs: readonly number[], budget: Budget, most: number) {
  const { states, outputs } = run(machine, inputs);
  let extension: number[] | undefined;
  let count = 0;
  const finished = eachConsistent(machine.symbols, inputs, outputs, machine.states.length, budget, (rival, last) => {
    const further = separating(machine, states[inputs.length], rival, last);
    extension ??= further;
    return further !== undefined && ++count >= most;
  });
  return { finished, extension, count };
}

function uncovered(machine: Machine, inputs: readonly number[]): number {
  const { states } = run(machine, inputs);
  const width = machine.symbols.length;
  return machine.states.length * width - new Set(inputs.map((symbol, at) => states[at] * width + symbol)).size;
}

/** Procedure B: every sequence that can still take all transitions, by rising length. */
function shortest(machine: Machine, budget: Budget): number[] {
  const inputs: number[] = [];
  const extend = (left: number): boolean => {
    budget.steps -= inputs.length + 1;
    if (budget.steps < 0)
      throw new UserError(`the search for the shortest sequence of ${machine.name} gave up`, {
        hint: 'Use method: greedy or sets, or raise steps.',
      });
    if (uncovered(machine, inputs) > left) return false;
    if (left === 0) {
      const { finished, count } = rivals(machine, inputs, budget, 1);
      return finished && count === 0;
    }
    for (const symbol of machine.symbols.keys()) {
      inputs.push(symbol);
      if (extend(left - 1)) return true;
      inputs.pop();
    }
    return false;
  };
  for (let length = 1; !extend(length); ) length++;
  return inputs;
}

/** Procedure C: unit by unit, the one that leaves the fewest transitions untaken and then the fewest rivals. */
function greedy(machine: Machine, budget: Budget): number[] {
  const { symbols, states, name } = machine;
  if (symbols.length * states.length > MOST_GREEDY_TRANSITIONS)
    throw new UserError(`${name} has more than ${MOST_GREEDY_TRANSITIONS} transitions, too many for method greedy`, {
      hint: 'Use method: sets.',
    });
  let units = symbols.map((_, symbol) => [symbol]);
  while (symbols.length > 1 && units.length * symbols.length <= UNIT_CHOICES)
    units = units.flatMap((unit) => symbols.map((_, symbol) => [...unit, symbol]));
  let inputs: number[] = [];
  for (let score = Number.POSITIVE_INFINITY; score > 0; ) {
    const scores = units.map((unit) => {
      const longer = [...inputs, ...unit];
      const untaken = uncovered(machine, longer);
      const { finished, count } = rivals(machine, longer, budget, MOST_RIVALS_COUNTED);
      return untaken * (MOST_RIVALS_COUNTED + 1) + (finished ? count : MOST_RIVALS_COUNTED);
    });
    const best = Math.min(...scores);
    if (best >= score) break;
    [inputs, score] = [[...inputs, ...units[scores.indexOf(best)]], best];
  }
  while (inputs.length > 1 && budget.steps > 0) {
    const { finished, count } = rivals(machine, inputs.slice(0, -1), budget, 1);
    if (!finished || count > 0) break;
    inputs.pop();
  }
  return inputs;
}

/** Procedure D: each transition, then inputs that tell its end from as many other states as they can. */
function fromSets(machine: Machine): number[] {
  const { next, output } = machine;
  const identifying = next.map((_, start) => {
    const inputs: number[] = [];
    let state = start;
    for (let others = [...next.keys()].filter((other) => other !== start); others.length > 0; ) {
      for (const symbol of separating(machine, state, machine, others[0]) as number[]) {
        const alike = others.filter((other) => output[other][symbol] === output[state][symbol]);
        state = next[state][symbol];
        others = alike.map((other) => next[other][symbol]).filter((other) => other !== state);
        inputs.push(symbol);
      }
    }
    return inputs;
  });
  const untested = next.map((row) => [...row.keys()]);
  const inputs: number[] = [];
  for (let state = 0; ; ) {
    const path = transfer(machine, state, (to) => untested[to].length > 0);
    if (!path) return inputs;
    const from = run(machine, path, state).states[path.length];
    const symbol = untested[from].pop() as number;
    const piece = [...path, symbol, ...identifying[next[from][symbol]]];
    state = run(machine, piece, state).states[piece.length];
    inputs.push(...piece);
  }
}

/** Inputs that go on to test a single transition or output fault that the sequence misses, if there is one. */
export function survivor(machine: Machine, inputs: readonly number[]): number[] | undefined {
  return survivors(machine, inputs).next().value;
}

/** The same for each such fault in turn. The caller appends to `inputs` what it is given before it asks for more. */
function* survivors(machine: Machine, inputs: readonly number[]): Generator<number[], undefined> {
  const { next, output } = machine;
  const states = [0];
  const uses = next.map((row) => row.map((): number[] => []));
  const catchUp = () => {
    for (let at = states.length - 1; at < inputs.length; at++) {
      uses[states[at]][inputs[at]].push(at);
      states.push(next[states[at]][inputs[at]]);
    }
    return states[inputs.length];
  };
  /** The state in which the faulty machine ends, or -1 if it is caught. */
  const faultyEnd = (from: number, symbol: number, wrong: number) => {
    let at = 0;
    for (const use of uses[from][symbol]) {
      if (use < at) continue;
      let state = wrong;
      for (at = use + 1; state !== states[at]; at++) {
        if (at === inputs.length) return state;
        if (output[state][inputs[at]] !== output[states[at]][inputs[at]]) return -1;
        state = state === from && inputs[at] === symbol ? wrong : next[state][inputs[at]];
      }
    }
    return states[inputs.length];
  };
  for (const [from, row] of next.entries()) {
    for (const [symbol, right] of row.entries()) {
      const reached = catchUp();
      if (uses[from][symbol].length === 0) yield [...(transfer(machine, reached, (to) => to === from) ?? []), symbol];
      for (let wrong = 0; wrong < next.length; wrong++) {
        const end = catchUp();
        const state = wrong === right ? -1 : faultyEnd(from, symbol, wrong);
        if (state < 0) continue;
        const further = separating(machine, end, { ...machine, next: next.with(from, row.with(symbol, wrong)) }, state);
        if (further) yield further;
      }
    }
  }
}
