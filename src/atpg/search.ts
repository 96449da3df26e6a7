import { type Bits, X } from '../netlist/patterns.js';
import { AND, INPUT, type Literal, TRUE, XOR } from '../sim/circuit.js';
import type { Network } from '../sim/network.js';
import { IntList } from '../support/int-list.js';
import { findUnknownReach } from './costs.js';
import { FaultCone } from './fault-cone.js';
import { Implication } from './implication.js';
import { Witness } from './witness.js';

/** `impossible` is proven, given the faults already in the pattern; `blocked` is the same at first sight. */
export type Outcome = 'added' | 'blocked' | 'impossible' | 'undecided';

/** Decides whether a pattern can take further care bits, each `2 * input + value`, and if so records them. */
export type CareBitGate = (bits: Int32Array) => boolean;

const NEVER = Number.POSITIVE_INFINITY;

/**
 * Builds one pattern at a time, fault by fault. Each added fault leaves *requirements*: values of good nodes that
 * guarantee its detection. Only those are fixed, not the inputs that happen to meet them, so a later fault may flip
 * inputs as long as the search repairs whatever requirement that breaks.
 */
export class PatternSearch {
  readonly witness: Witness;
  readonly cone: FaultCone;
  readonly logic: Implication;
  /** With a gate, inputs never change once set, and the gate must accept each fault's new care bits. */
  careBitGate?: CareBitGate;
  private readonly guide: Witness;
  private following = false;
  private readonly mayBeUnknown: Uint8Array;
  private readonly inputOf: Int32Array;
  /** Per target, the literal that blocked it last: very likely to block it again. */
  private readonly blocker: Int32Array;
  /** Per node, the pattern in which it became a requirement, and that in which its flip was made observable. */
  private readonly requiredIn: Int32Array;
  private readonly observableIn: Int32Array;
  private pattern = 0;
  private readonly visited: Int32Array;
  private visit = 0;
  /** The fault's own requirements, and earlier ones that it disturbed. */
  private readonly goals = new IntList();
  private readonly disturbed = new IntList();
  private readonly stack = new IntList();
  private readonly flips = new IntList();
  /** Whether an unknown source forced a step that proves nothing. */
  private guessed = false;
  private steps = 0;

  constructor(
    readonly network: Network,
    preferred?: Bits,
  ) {
    const size = network.kinds.length;
    this.cone = new FaultCone(network, preferred);
    this.logic = new Implication(this.cone);
    this.witness = new Witness(network);
    this.guide = new Witness(network, this.cone.capacity - size);
    this.mayBeUnknown = findUnknownReach(network);
    this.inputOf = new Int32Array(size);
    network.inputs.forEach((node, input) => {
      this.inputOf[node] = input;
    });
    this.blocker = new Int32Array(network.targetNode.length).fill(TRUE);
    this.requiredIn = new Int32Array(size);
    this.observableIn = new Int32Array(size);
    this.visited = new Int32Array(this.cone.capacity);
  }

  /** A count of elementary steps, for budgets that do not depend on the machine. */
  get work(): number {
    return this.steps + this.logic.work + this.cone.work + this.witness.work + this.guide.work;
  }

  /** Starts a pattern with every input open. */
  begin(): void {
    this.logic.retract();
    this.witness.clear();
    this.pattern++;
  }

  /** Sets the pattern that `adopt` follows. With `copy`, the new pattern starts out as that one. */
  setGuide(stimulus: Bits, copy = false): void {
    this.guide.load(stimulus);
    if (copy) this.witness.copy(this.guide);
  }

  /** Adds a fault in the way that the guide detects it. Call it before any `add` to the same pattern. */
  adopt(fault: number): boolean {
    this.following = true;
    const outcome = this.add(fault, 0);
    this.following = false;
    return outcome === 'added';
  }

  /** Fixes the specified inputs of an empty pattern. */
  fix(stimulus: Bits): 'added' {
    this.network.inputs.forEach((node, input) => {
      if (stimulus[input] !== X) this.logic.assume(2 * node + 1 - stimulus[input]);
    });
    this.logic.propagate();
    this.witness.load(stimulus);
    return 'added';
  }

  /** Makes the pattern detect one more fault, or leaves it as it was. */
  add(fault: number, conflictLimit: number): Outcome {
    const { targetStart } = this.network;
    let outcome: Outcome = 'blocked';
    for (let target = targetStart[fault]; target < targetStart[fault + 1]; target++) {
      if (this.logic.values[this.blocker[target]] < 0 || !this.listConditions(target)) continue;
      const result = this.addTarget(target, conflictLimit);
      if (result === 'added') return result;
      if (outcome !== 'undecided') outcome = result;
    }
    return outcome;
  }

  /** Good values that every test for a target has, found by implication alone. Call it on an empty pattern. */
  necessaryValues(target: number): Int32Array {
    const { logic, cone } = this;
    const before = logic.assigned;
    const stem = this.stemToObserve(target);
    const possible = this.listConditions(target) && this.assumeGoals();
    if (possible && stem >= 0 && cone.open(stem, logic.values)) logic.enterCone();
    const values = logic.trail.slice(before, logic.assigned).filter((literal) => literal >> 1 < cone.firstCopy);
    logic.retract(before);
    cone.close();
    return values;
  }

  /** Lists as goals the values that take a target's effect to its stem. False if one is already ruled out. */
  private listConditions(target: number): boolean {
    const { kinds, faninStart, fanins, parent, parentEdge, conditionStart, conditions } = this.network;
    this.goals.length = 0;
    for (let at = conditionStart[target]; at < conditionStart[target + 1]; at++) {
      if (!this.listCondition(target, conditions[at])) return false;
    }
    let edge = this.network.targetEdge[target];
    for (let node = this.network.targetNode[target]; node >= 0; node = parent[node]) {
      for (let side = faninStart[node]; side < faninStart[node + 1] && edge >= 0 && kinds[node] === AND; side++) {
        if (side !== edge && !this.listCondition(target, fanins[side])) return false;
      }
      edge = parentEdge[node];
    }
    return true;
  }

  private listCondition(target: number, literal: Literal): boolean {
    if (this.logic.values[literal] < 0) {
      this.blocker[target] = literal;
      return false;
    }
    this.goals.push(literal);
    return this.cone.cost[literal] < NEVER && (!this.following || this.guide.signs[literal] > 0);
  }

  private assumeGoals(): boolean {
    const { goals, logic } = this;
    for (let index = 0; index < goals.length; index++) if (!logic.assume(goals.items[index])) return false;
    return logic.propagate();
  }

  /** The stem whose effect still has to be taken to an output, or -1. */
  private stemToObserve(target: number): number {
    const { targetNode, stem: stemOf, observed } = this.network;
    if (targetNode[target] < 0) return -1;
    const stem = stemOf[targetNode[target]];
    return this.observableIn[stem] === this.pattern || (observed[stem] && !this.mayBeUnknown[stem]) ? -1 : stem;
  }

  private addTarget(target: number, conflictLimit: number): Outcome {
    const { logic, cone, witness, goals } = this;
    const before = logic.assigned;
    const stem = this.stemToObserve(target);
    this.guessed = false;
    this.steps += goals.length;
    let possible = this.assumeGoals();
    const excited = logic.assigned;
    if (possible && stem >= 0) {
      possible =
        cone.open(stem, logic.values) &&
        (!this.following || cone.follow(this.guide.signs, logic.values)) &&
        logic.enterCone();
    }
    let outcome = possible ? this.solve(conflictLimit) : 'impossible';
    if (outcome === 'added' && this.careBitGate && !this.passCareBits(this.careBitGate)) outcome = 'undecided';
    logic.retract(outcome === 'added' ? excited : before);
    cone.close();
    if (outcome !== 'added') {
      witness.undo();
      return outcome;
    }
    witness.keep();
    this.assumeGoals();
    for (let index = 0; index < goals.length; index++) this.requiredIn[goals.items[index] >> 1] = this.pattern;
    if (stem >= 0) this.observableIn[stem] = this.pattern;
    return outcome;
  }

  private passCareBits(gate: CareBitGate): boolean {
    const { changes, signs } = this.witness;
    const bits = this.flips;
    bits.length = 0;
    for (let index = 0; index < changes.length; index++) {
      const node = changes.items[index] >> 2;
      if (this.network.kinds[node] !== INPUT) continue;
      bits.push(2 * this.inputOf[node] + (signs[2 * node] > 0 ? 1 : 0));
      this.goals.push(2 * node + (signs[2 * node] > 0 ? 0 : 1));
    }
    return gate(bits.view());
  }

  private solve(conflictLimit: number): Outcome {
    const { logic, goals } = this;
    const conditions = goals.length;
    this.disturbed.length = 0;
    for (let conflicts = 0; ; conflicts++) {
      goals.length = conditions;
      if (logic.propagate() && this.settleClauses() && this.justifyEffect() && this.repairWitness()) return 'added';
      if (!logic.learn()) return this.guessed ? 'undecided' : 'impossible';
      if (conflicts >= conflictLimit) return 'undecided';
    }
  }

  /** Stays with the last conflicts until they are resolved, which is what makes proofs short. */
  private settleClauses(): boolean {
    const { logic } = this;
    for (let literal = logic.pressingLiteral(); literal >= 0; literal = logic.pressingLiteral()) {
      if (!logic.decide(literal)) return false;
    }
    return true;
  }

  /** Takes the effect to an output, and lists as goals the good values on which that rests. */
  private justifyEffect(): boolean {
    const { logic, cone, stack, goals } = this;
    const { firstCopy, original, copyOf, pathCost } = cone;
    const { fanoutStart, liveEnd, fanouts, observed } = this.network;
    if (cone.end === firstCopy) return true;
    let node = original[firstCopy];
    while (!observed[node]) {
      let next = -1;
      let least = NEVER;
      for (let at = fanoutStart[node]; at < liveEnd[node]; at++) {
        const gate = fanouts[at] >> 1;
        const passes = copyOf[gate] === 0 ? -1 : logic.values[2 * copyOf[gate] + 2];
        if (passes < 0) continue;
        const price = passes > 0 ? -1 : (1 + pathCost[gate]) * this.jitter(gate);
        if (next >= 0 && price >= least) continue;
        next = gate;
        least = price;
      }
      node = next;
      if (logic.values[2 * copyOf[node] + 2] === 0 && !logic.decide(2 * copyOf[node] + 2)) return false;
    }
    if (!this.decideEither(original[firstCopy]) || !this.decideEither(node)) return false;
    goals.push(this.trueLiteral(node));
    stack.length = 0;
    stack.push(this.trueLiteral(copyOf[node]));
    this.visit++;
    while (stack.length > 0) {
      const literal = stack.items[--stack.length];
      const variable = literal >> 1;
      if (this.visited[variable] === this.visit) continue;
      this.visited[variable] = this.visit;
      if (variable < firstCopy) goals.push(literal);
      else if (variable === firstCopy) goals.push(this.trueLiteral(original[firstCopy]));
      else if (!this.expand(literal)) return false;
    }
    return true;
  }

  /** Changes inputs until the witness meets the goals and every earlier requirement. */
  private repairWitness(): boolean {
    const { witness, stack, flips, goals, disturbed, visited } = this;
    const { kinds } = this.network;
    for (;;) {
      stack.length = flips.length = 0;
      for (let index = 0; index < disturbed.length; index++) stack.push(disturbed.items[index]);
      for (let index = 0; index < goals.length; index++) stack.push(goals.items[index]);
      const visit = ++this.visit;
      while (stack.length > 0) {
        const literal = stack.items[--stack.length];
        const node = literal >> 1;
        if (witness.signs[literal] > 0 || visited[node] === visit) continue;
        visited[node] = visit;
        if (kinds[node] === INPUT) flips.push(literal);
        else if (!this.expand(literal)) return false;
      }
      if (flips.length === 0) return true;
      const seen = witness.changes.length;
      for (let index = 0; index < flips.length; index++) witness.setInput(flips.items[index]);
      witness.settle();
      for (let index = seen; index < witness.changes.length; index++) {
        const node = witness.changes.items[index] >> 2;
        if (this.requiredIn[node] === this.pattern) disturbed.push(this.trueLiteral(node));
      }
    }
  }

  /** Pushes fanin values that give a gate its assigned value, deciding on them if need be. */
  private expand(literal: Literal): boolean {
    const { logic, stack } = this;
    const { kinds, faninStart, fanins, cost } = this.cone;
    const gate = literal >> 1;
    const start = faninStart[gate];
    const end = faninStart[gate + 1];
    this.steps += 1 + end - start;
    if (cost[literal] === NEVER) return this.refuse(gate, start, start);
    if (kinds[gate] === XOR) {
      if (!this.decideEither(fanins[start] >> 1)) return false;
      stack.push(this.trueLiteral(fanins[start] >> 1));
      stack.push(this.trueLiteral(fanins[start + 1] >> 1));
    } else if ((literal & 1) === 0) {
      for (let edge = start; edge < end; edge++) stack.push(fanins[edge]);
    } else {
      let best = -1;
      let least = NEVER;
      for (let edge = start; edge < end; edge++) {
        const price = this.priceOf(fanins[edge] ^ 1);
        if (price >= least) continue;
        best = fanins[edge] ^ 1;
        least = price;
      }
      if (best < 0) return this.refuse(gate, start, end);
      if (logic.values[best] === 0 && !logic.decide(best)) return false;
      stack.push(best);
    }
    return true;
  }

  /** Ranks ways to justify a value: what is assigned anyway, then what the witness has, then what is cheap. */
  private priceOf(literal: Literal): number {
    const value = this.logic.values[literal];
    const cost = this.cone.cost[literal] * this.jitter(literal);
    if (value < 0 || cost === NEVER || (this.following && this.guide.signs[literal] <= 0)) return NEVER;
    const sign = literal >> 1 < this.cone.firstCopy ? this.witness.signs[literal] : 0;
    if (value > 0) return sign > 0 ? 0 : cost * 1e-12;
    return sign > 0 ? cost * 1e-3 : sign < 0 ? cost * 4 : cost;
  }

  /** A factor from 1 to 2 that differs from pattern to pattern, so that near ties do not always fall the same way. */
  private jitter(literal: Literal): number {
    const mixed = Math.imul(literal ^ Math.imul(this.pattern, 0x9e3779b1), 0x85ebca6b);
    return 1 + (Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35) >>> 24) / 256;
  }

  private decideEither(node: number): boolean {
    if (this.logic.values[2 * node] !== 0) return true;
    return this.logic.decide(2 * node + (this.priceOf(2 * node) <= this.priceOf(2 * node + 1) ? 0 : 1));
  }

  private trueLiteral(node: number): Literal {
    return 2 * node + (this.logic.values[2 * node] > 0 ? 0 : 1);
  }

  /** A value that only an unknown source could give is treated as a conflict, though it proves nothing. */
  private refuse(gate: number, start: number, end: number): false {
    const { conflict, values } = this.logic;
    const { fanins } = this.cone;
    this.guessed = true;
    conflict.length = 0;
    conflict.push(gate);
    for (let edge = start; edge < end; edge++) if (values[fanins[edge]] > 0) conflict.push(fanins[edge] >> 1);
    return false;
  }
}
