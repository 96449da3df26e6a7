import { AND, CONSTANT, HELD, type Literal, XOR } from '../sim/circuit.js';
import type { Network } from '../sim/network.js';
import { IntList } from '../support/int-list.js';
import type { FaultCone } from './fault-cone.js';

// Why a variable has its value, in the low three bits of a reason; the rest says which one.
const BY_VARIABLE = 0;
const BY_GATE = 1;
const BY_DIFFERENCE = 2;
const BY_PATH = 3;
const BY_CLAUSE = 4;
const DECIDED = 5;

// A learned clause in the arena: its length, the next clause on each of its two watch lists, then its literals.
const LITERALS = 3;

const IN_OTHER_AND = -1;
const IN_XOR = -2;

/** For each fanout into a two-input AND, by far the most common gate, the gate's other fanin. */
function findSiblings({ kinds, faninStart, fanins, fanoutStart, fanouts }: Network): Int32Array {
  const siblings = new Int32Array(fanouts.length);
  for (let node = 0; node < kinds.length; node++) {
    for (let at = fanoutStart[node]; at < fanoutStart[node + 1]; at++) {
      const gate = fanouts[at] >> 1;
      const first = faninStart[gate];
      if (kinds[gate] === XOR) siblings[at] = IN_XOR;
      else if (faninStart[gate + 1] - first !== 2) siblings[at] = IN_OTHER_AND;
      else siblings[at] = fanins[first] === 2 * node + (fanouts[at] & 1) ? fanins[first + 1] : fanins[first];
    }
  }
  return siblings;
}

/**
 * Assignments on a network and its fault cone, with implication straight on the gates and clause learning from
 * conflicts. Everything at level 0 is taken as given, so learned clauses hold only until `retract`.
 */
export class Implication {
  /** By literal: 1 for true, -1 for false, 0 for open. */
  readonly values: Int8Array;
  readonly trail: Int32Array;
  readonly activity: Float32Array;
  assigned = 0;
  work = 0;
  /** The variables whose values clash, after `propagate` or `assume` fails. */
  readonly conflict = new IntList();
  private propagated = 0;
  private readonly levels: Int32Array;
  private readonly reasons: Int32Array;
  private readonly levelStart = new IntList();
  private readonly arena = new IntList();
  private readonly clauses = new IntList();
  private readonly watches: Int32Array;
  private readonly marked: Uint8Array;
  private readonly bumped = new IntList();
  private readonly learned = new IntList();
  private bump = 1;
  private readonly constants: number;
  private readonly siblings: Int32Array;

  constructor(private readonly cone: FaultCone) {
    const { capacity, network } = cone;
    this.values = new Int8Array(2 * capacity);
    this.trail = new Int32Array(capacity);
    this.levels = new Int32Array(capacity);
    this.reasons = new Int32Array(capacity);
    this.activity = new Float32Array(capacity);
    this.watches = new Int32Array(2 * capacity);
    this.marked = new Uint8Array(capacity);
    this.arena.push(0);
    this.siblings = findSiblings(network);
    network.kinds.forEach((kind, node) => {
      if (kind === CONSTANT || kind === HELD) this.assume(2 * node + 1);
    });
    this.propagate();
    this.constants = this.assigned;
  }

  /** Takes a literal as given. Call `propagate` afterwards. */
  assume(literal: Literal): boolean {
    return this.imply(literal, DECIDED);
  }

  /** Tries an open literal on a new level. */
  decide(literal: Literal): boolean {
    this.levelStart.push(this.assigned);
    this.imply(literal, DECIDED);
    return this.propagate();
  }

  /** Keeps the first `count` assignments, or only the constants, and forgets what was learned. */
  retract(count = this.constants): void {
    this.unassign(count);
    this.levelStart.length = 0;
    const { arena, clauses, bumped } = this;
    for (let index = 0; index < clauses.length; index++) {
      const first = clauses.items[index] + LITERALS;
      this.watches[arena.items[first]] = this.watches[arena.items[first + 1]] = 0;
    }
    for (let index = 0; index < bumped.length; index++) this.activity[bumped.items[index]] = 0;
    clauses.length = bumped.length = 0;
    arena.length = 1;
    this.bump = 1;
  }

  /** Brings a newly opened cone up to date, and asks that the stem's effect get somewhere. */
  enterCone(): boolean {
    const { firstCopy, end, original, pathCost } = this.cone;
    for (let copy = firstCopy; copy < end; copy += 2) {
      if (pathCost[original[copy]] === Number.POSITIVE_INFINITY) this.assume(2 * copy + 3);
      if (copy > firstCopy && !this.checkGate(copy)) return false;
    }
    return this.assume(2 * firstCopy + 2) && this.propagate();
  }

  propagate(): boolean {
    const { trail, values, reasons, siblings, cone } = this;
    const { kinds, copyOf, firstCopy } = cone;
    const hasCone = cone.end > firstCopy;
    const { fanoutStart, fanouts } = cone.network;
    while (this.propagated < this.assigned) {
      const literal = trail[this.propagated++];
      const node = literal >> 1;
      if (node >= firstCopy) {
        if (!(node & 1 ? this.propagatePath(node - 1) : this.propagateCopy(node))) return false;
      } else {
        // A value that came from the gate's own fanins implies nothing about them.
        const reason = reasons[node];
        const forward = (reason & 7) <= BY_GATE && reason >> 3 <= node;
        if (!forward && kinds[node] >= AND && !this.checkGate(node)) return false;
        const start = fanoutStart[node];
        const end = fanoutStart[node + 1];
        this.work += 1 + end - start;
        for (let at = start; at < end; at++) {
          const gate = fanouts[at] >> 1;
          const other = siblings[at];
          const output = values[2 * gate];
          if ((fanouts[at] ^ literal) & 1 && other !== IN_XOR) {
            if (output >= 0 && !this.imply(2 * gate + 1, 8 * node + BY_VARIABLE)) return false;
          } else if (other < 0) {
            if (!this.checkGate(gate)) return false;
          } else if (values[other] > 0) {
            if (output <= 0 && !this.imply(2 * gate, 8 * gate + BY_GATE)) return false;
          } else if (output < 0 && values[other] === 0) this.imply(other ^ 1, 8 * gate + BY_GATE);
        }
        for (let at = start; hasCone && at < end; at++) {
          const copy = copyOf[fanouts[at] >> 1];
          if (copy > firstCopy && !this.checkGate(copy)) return false;
        }
        if (copyOf[node] !== 0 && !this.checkDifference(copyOf[node])) return false;
      }
      if (this.clauses.length > 0 && this.watches[literal ^ 1] !== 0 && !this.visitWatches(literal ^ 1)) return false;
    }
    return true;
  }

  /** Learns from `conflict`, jumps back and asserts what it learned. False if the givens themselves clash. */
  learn(): boolean {
    const { conflict, learned, marked, levels, values, trail, activity } = this;
    let level = 0;
    for (let index = 0; index < conflict.length; index++) level = Math.max(level, levels[conflict.items[index]]);
    if (level === 0) return false;
    learned.length = 0;
    learned.push(0);
    let open = 0;
    let at = this.assigned;
    for (;;) {
      this.work += conflict.length;
      for (let index = 0; index < conflict.length; index++) {
        const variable = conflict.items[index];
        if (marked[variable] || levels[variable] === 0) continue;
        marked[variable] = 1;
        if (activity[variable] === 0) this.bumped.push(variable);
        activity[variable] += this.bump;
        if (levels[variable] === level) open++;
        else learned.push(2 * variable + (values[2 * variable] > 0 ? 1 : 0));
      }
      do at--;
      while (!marked[trail[at] >> 1]);
      const variable = trail[at] >> 1;
      marked[variable] = 0;
      if (--open === 0) break;
      this.explain(this.reasons[variable], variable);
    }
    this.bump = Math.min(this.bump * 1.05, 1e30);
    const literals = learned.items;
    literals[0] = trail[at] ^ 1;
    for (let index = 1; index < learned.length; index++) {
      const literal = literals[index];
      marked[literal >> 1] = 0;
      if (levels[literal >> 1] <= levels[literals[1] >> 1]) continue;
      literals[index] = literals[1];
      literals[1] = literal;
    }
    const kept = learned.length === 1 ? 0 : levels[literals[1] >> 1];
    this.unassign(this.levelStart.items[kept]);
    this.levelStart.length = kept;
    return this.imply(literals[0], learned.length === 1 ? DECIDED : 8 * this.store(learned) + BY_CLAUSE);
  }

  /** The most active open literal of the newest learned clause that is not yet true, or -1. */
  pressingLiteral(): Literal {
    const { clauses, values, activity } = this;
    const arena = this.arena.items;
    for (let index = clauses.length - 1; index >= 0 && index >= clauses.length - 32; index--) {
      const first = clauses.items[index] + LITERALS;
      let best = -1;
      let at = first + arena[first - LITERALS] - 1;
      for (; at >= first && values[arena[at]] <= 0; at--) {
        if (values[arena[at]] === 0 && (best < 0 || activity[arena[at] >> 1] > activity[best >> 1])) best = arena[at];
      }
      if (at < first) return best;
    }
    return -1;
  }

  private imply(literal: Literal, reason: number): boolean {
    const { values } = this;
    if (values[literal] > 0) return true;
    const variable = literal >> 1;
    if (values[literal] < 0) {
      this.explain(reason, variable);
      this.conflict.push(variable);
      return false;
    }
    values[literal] = 1;
    values[literal ^ 1] = -1;
    this.levels[variable] = this.levelStart.length;
    this.reasons[variable] = reason;
    this.trail[this.assigned++] = literal;
    return true;
  }

  private unassign(count: number): void {
    const { trail, values } = this;
    for (let at = count; at < this.assigned; at++) values[trail[at]] = values[trail[at] ^ 1] = 0;
    this.assigned = count;
    this.propagated = Math.min(this.propagated, count);
  }

  private checkGate(gate: number): boolean {
    const { values } = this;
    const { kinds, faninStart, fanins } = this.cone;
    const start = faninStart[gate];
    const output = values[2 * gate];
    if (kinds[gate] === XOR) {
      const left = values[fanins[start]];
      const right = values[fanins[start + 1]];
      if (left !== 0 && right !== 0) return this.imply(2 * gate + (left === right ? 1 : 0), 8 * gate + BY_GATE);
      if (output === 0 || left === right) return true;
      return this.imply(fanins[left === 0 ? start : start + 1] ^ (left + right === output ? 1 : 0), 8 * gate + BY_GATE);
    }
    const end = faninStart[gate + 1];
    if (output > 0) {
      for (let edge = start; edge < end; edge++) {
        if (values[fanins[edge]] <= 0 && !this.imply(fanins[edge], 8 * gate + BY_VARIABLE)) return false;
      }
      return true;
    }
    let open = 0;
    let last = 0;
    for (let edge = start; edge < end; edge++) {
      const value = values[fanins[edge]];
      if (value < 0) return output < 0 || this.imply(2 * gate + 1, 8 * (fanins[edge] >> 1) + BY_VARIABLE);
      if (value > 0) continue;
      open++;
      last = fanins[edge];
    }
    if (open === 0) return this.imply(2 * gate, 8 * gate + BY_GATE);
    return open > 1 || output === 0 || this.imply(last ^ 1, 8 * gate + BY_GATE);
  }

  private propagateCopy(copy: number): boolean {
    const { copyOf, original, firstCopy, network } = this.cone;
    const node = original[copy];
    if ((copy > firstCopy && !this.checkGate(copy)) || !this.checkDifference(copy)) return false;
    this.work += 2 + network.liveEnd[node] - network.fanoutStart[node];
    for (let at = network.fanoutStart[node]; at < network.liveEnd[node]; at++) {
      const gate = copyOf[network.fanouts[at] >> 1];
      if (gate !== 0 && !this.checkGate(gate)) return false;
    }
    return true;
  }

  private propagatePath(copy: number): boolean {
    const { kinds, faninStart, fanins, firstCopy } = this.cone;
    const passes = this.values[2 * copy + 2] > 0;
    this.work += 2;
    if (passes && !(this.checkDifference(copy) && this.checkPath(copy))) return false;
    for (let edge = faninStart[copy]; edge < faninStart[copy + 1]; edge++) {
      const source = fanins[edge] >> 1;
      if (source >= firstCopy) {
        if (!passes && !this.checkPath(source)) return false;
      } else if (passes && kinds[copy] === AND && !this.imply(fanins[edge], 8 * (copy + 1) + BY_VARIABLE)) return false;
    }
    return true;
  }

  /** The effect passes only where the good and the faulty value differ. */
  private checkDifference(copy: number): boolean {
    const { values } = this;
    const node = this.cone.original[copy];
    const good = values[2 * node];
    const faulty = values[2 * copy];
    const reason = 8 * copy + BY_DIFFERENCE;
    if (good !== 0 && faulty !== 0) return good !== faulty || this.imply(2 * copy + 3, reason);
    if (good === faulty || values[2 * copy + 2] <= 0) return true;
    return this.imply(2 * (good === 0 ? node : copy) + (good + faulty > 0 ? 1 : 0), reason);
  }

  /** An effect that passes a gate is observed there or passes one of its readers. */
  private checkPath(copy: number): boolean {
    const { values } = this;
    const { copyOf, original, network } = this.cone;
    const node = original[copy];
    if (network.observed[node] || values[2 * copy + 2] < 0) return true;
    let way = 0;
    for (let at = network.fanoutStart[node]; at < network.liveEnd[node]; at++) {
      const gate = copyOf[network.fanouts[at] >> 1];
      if (gate === 0 || values[2 * gate + 2] < 0) continue;
      if (way !== 0) return true;
      way = gate;
    }
    if (way === 0) return this.imply(2 * copy + 3, 8 * copy + BY_PATH);
    return values[2 * copy + 2] === 0 || this.imply(2 * way + 2, 8 * copy + BY_PATH);
  }

  /** Leaves in `conflict` the variables that force `implied` for this reason. */
  private explain(reason: number, implied: number): void {
    const { conflict } = this;
    const { faninStart, fanins, original, copyOf, network } = this.cone;
    const subject = reason >> 3;
    const kind = reason & 7;
    conflict.length = 0;
    if (kind === BY_VARIABLE) conflict.push(subject);
    else if (kind === BY_GATE) {
      this.blame(subject, implied);
      for (let edge = faninStart[subject]; edge < faninStart[subject + 1]; edge++)
        this.blame(fanins[edge] >> 1, implied);
    } else if (kind === BY_DIFFERENCE) {
      this.blame(subject, implied);
      this.blame(subject + 1, implied);
      this.blame(original[subject], implied);
    } else if (kind === BY_PATH) {
      this.blame(subject + 1, implied);
      for (let at = network.fanoutStart[original[subject]]; at < network.liveEnd[original[subject]]; at++) {
        const gate = copyOf[network.fanouts[at] >> 1];
        if (gate !== 0) this.blame(gate + 1, implied);
      }
    } else if (kind === BY_CLAUSE) {
      const arena = this.arena.items;
      for (let index = 0; index < arena[subject]; index++) this.blame(arena[subject + LITERALS + index] >> 1, implied);
    }
  }

  private blame(variable: number, implied: number): void {
    if (variable !== implied) this.conflict.push(variable);
  }

  private store({ items, length }: IntList): number {
    const { arena, watches } = this;
    const clause = arena.length;
    arena.push(length);
    arena.push(watches[items[0]]);
    arena.push(watches[items[1]]);
    for (let index = 0; index < length; index++) arena.push(items[index]);
    watches[items[0]] = watches[items[1]] = clause;
    this.clauses.push(clause);
    return clause;
  }

  private visitWatches(falsified: Literal): boolean {
    const { values, watches } = this;
    const arena = this.arena.items;
    let link = 0;
    for (let clause = watches[falsified]; clause !== 0; ) {
      const first = clause + LITERALS;
      const slot = arena[first] === falsified ? 0 : 1;
      const next = arena[clause + 1 + slot];
      const other = arena[first + 1 - slot];
      const end = first + arena[clause];
      let at = values[other] > 0 ? end : first + 2;
      while (at < end && values[arena[at]] < 0) at++;
      this.work++;
      if (at < end) {
        if (link === 0) watches[falsified] = next;
        else arena[link] = next;
        arena[first + slot] = arena[at];
        arena[clause + 1 + slot] = watches[arena[at]];
        watches[arena[at]] = clause;
        arena[at] = falsified;
      } else {
        if (!this.imply(other, 8 * clause + BY_CLAUSE)) return false;
        link = clause + 1 + slot;
      }
      clause = next;
    }
    return true;
  }
}
