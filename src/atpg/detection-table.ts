import type { Bits } from '../design/patterns.js';
import { faultCount } from '../logic/targets.js';
import { sharedInts } from '../support/crew.js';
import { IntList } from '../support/int-list.js';
import type { Session } from './session.js';
import { BLOCK, detect, wordsFor } from './simulation.js';

/**
 * Which patterns detect which faults. Only a few detections are kept for each fault, since a fault with many
 * constrains nothing; so the table may miss a detection, but never claims a false one.
 */
export class DetectionTable {
  /** The faults recorded for each pattern. */
  readonly faultsOf: IntList[];
  private readonly counts: Uint8Array;
  private readonly open: Int32Array;

  /** `faults` is in the simulator's order, and `enough` is how many detections to keep. */
  constructor(
    private readonly session: Session,
    stimuli: readonly Bits[],
    private readonly faults: Int32Array,
    private readonly enough: number,
  ) {
    this.counts = new Uint8Array(faultCount(session.bench.network));
    this.open = sharedInts(faults.length);
    this.faultsOf = [];
    for (let start = 0; start < stimuli.length; start += BLOCK) {
      this.faultsOf.push(...this.simulate(stimuli.slice(start, start + BLOCK), true));
    }
  }

  /** For each of up to `BLOCK` stimuli, the faults that it detects among those with room for another detection. */
  simulate(stimuli: readonly Bits[], counting = false): IntList[] {
    const { counts, enough } = this;
    const found = stimuli.map(() => new IntList());
    const words = wordsFor(stimuli.length);
    detect(this.session, stimuli, this.withRoom(), (fault, masks, at) => {
      for (let word = 0; word < words; word++) {
        for (let bits = masks[at + word]; bits !== 0 && counts[fault] < enough; bits &= bits - 1) {
          found[32 * word + 31 - Math.clz32(bits & -bits)].push(fault);
          if (counting) counts[fault]++;
        }
      }
    });
    return found;
  }

  /** The work that `simulate` takes, which is many times more in deep arithmetic. It is measured on this thread alone. */
  costOf(stimuli: readonly Bits[]): number {
    const simulator = this.session.bench.simulating([...stimuli]);
    const before = simulator.work;
    simulator.detect(this.withRoom(), () => {});
    return 2 * (simulator.network.kinds.length + simulator.work - before);
  }

  private withRoom(): Int32Array {
    const { counts, faults, open, enough } = this;
    return open.subarray(0, copyBelow(faults, counts, enough, open, 0));
  }

  /** Takes a pattern's detections out of the table, and gives them. */
  withdraw(pattern: number): IntList {
    const faults = this.faultsOf[pattern];
    for (let at = 0; at < faults.length; at++) this.counts[faults.items[at]]--;
    this.faultsOf[pattern] = new IntList();
    return faults;
  }

  /** Records those of a pattern's detections for which there is room. */
  enter(pattern: number, { items, length }: IntList): void {
    const { counts, enough } = this;
    const entered = this.faultsOf[pattern];
    for (let at = 0; at < length; at++) {
      if (counts[items[at]] >= enough) continue;
      counts[items[at]]++;
      entered.push(items[at]);
    }
  }

  /** Adds to a list the pattern's faults that have at most this many detections. */
  scarce(pattern: number, most: number, list = new IntList()): IntList {
    const faults = this.faultsOf[pattern].view();
    list.reserve(faults.length);
    list.length = copyBelow(faults, this.counts, most + 1, list.items, list.length);
    return list;
  }
}

/** Copies the faults whose count is below a limit, and gives the new end. A test for each would be mispredicted. */
function copyBelow(faults: Int32Array, counts: Uint8Array, limit: number, into: Int32Array, start: number): number {
  let end = start;
  for (let at = 0; at < faults.length; at++) {
    into[end] = faults[at];
    end += (counts[faults[at]] - limit) >>> 31;
  }
  return end;
}
