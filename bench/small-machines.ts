// Every Mealy machine of up to three states with one input and one output bit. It shares no code with the product.

/** Entry `2 * state + input` is `2 * next + output`. The machine starts in state 0. */
export type Entries = readonly number[];

export function allMachines(states: number): Entries[] {
  const base = 2 * states;
  return Array.from({ length: base ** base }, (_, code) =>
    Array.from({ length: base }, (_, at) => Math.floor(code / base ** at) % base),
  );
}

function reached(machine: Entries, from: number): number[] {
  const states = new Set([from]);
  for (const state of states) for (const input of [0, 1]) states.add(machine[2 * state + input] >> 1);
  return [...states];
}

/** One machine for each way of naming the states, among those in which every state leads to every other. */
export const connectedMachines = (states: number): Entries[] =>
  allMachines(states).filter((machine) => {
    const order = reached(machine, 0);
    return order.length === states && order.every((state, at) => state === at && reached(machine, state).includes(0));
  });

export function kiss2Of(machine: Entries): string {
  return `.i 1\n.o 1\n${machine.map((entry, at) => `${at & 1} s${at >> 1} s${entry >> 1} ${entry & 1}\n`).join('')}`;
}

function alike(one: Entries, a: number, other: Entries, b: number): boolean {
  const pairs = new Set([4 * a + b]);
  for (const pair of pairs) {
    for (const input of [0, 1]) {
      const [left, right] = [one[2 * (pair >> 2) + input], other[2 * (pair & 3) + input]];
      if ((left ^ right) & 1) return false;
      pairs.add(4 * (left >> 1) + (right >> 1));
    }
  }
  return true;
}

/** The rivals that give the good machine's outputs for these inputs, and yet can be told from it afterwards. */
export function impostors(good: Entries, inputs: readonly number[], rivals: readonly Entries[]): Entries[] {
  return rivals.filter((rival) => {
    let [a, b] = [0, 0];
    for (let at = 0; at < inputs.length; at++) {
      const left = good[2 * a + inputs[at]];
      const right = rival[2 * b + inputs[at]];
      if ((left ^ right) & 1) return false;
      a = left >> 1;
      b = right >> 1;
    }
    return !alike(good, a, rival, b);
  });
}
