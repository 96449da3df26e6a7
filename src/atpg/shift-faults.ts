import { type Bits, chainTestBit, type Pattern, X } from '../netlist/patterns.js';
import { gradeStimuli, NEVER_DETECTED } from '../sim/grade.js';
import { buildNetwork } from '../sim/network.js';
import { ScanModel } from '../sim/scan-model.js';
import { Simulator } from '../sim/simulator.js';
import { stuckAtTargets } from '../sim/targets.js';
import type { TestAccess } from '../sim/test-access.js';

/** Finds stuck-at faults that corrupt a shift cycle, by simulating one on states that the test really passes through. */
export class ShiftFaults {
  private readonly model: ScanModel;

  constructor(private readonly access: TestAccess) {
    this.model = new ScanModel(access, { shifting: true });
  }

  /** For each pin fault, whether the chain test detects it, or, given patterns, the first shift of their unloads. */
  detect(pinFaults: readonly number[], patterns?: readonly Pattern[]): boolean[] {
    const { netlist, outputs } = this.access;
    const { circuit, cycle, responseLength } = this.model;
    const scanOuts = new Set(netlist.test?.chains.map(({ scanOut }) => scanOut));
    const measured = circuit.outputs.filter((_, place) =>
      place < outputs.length ? scanOuts.has(netlist.ports[outputs[place]].name) : place < responseLength,
    );
    // The model sees a clock that is stuck at rest. One stuck at its other level gives no edge either.
    const sites = Int32Array.from(pinFaults, (fault) => {
      const line = cycle.frame.sites[fault >> 1];
      const rest = cycle.followsClock(line) ? cycle.influence.restValue(line) : X;
      return line ^ (rest === X ? fault & 1 : rest);
    });
    const network = buildNetwork({ ...circuit, outputs: measured }, stuckAtTargets(sites));
    // A compactor hides a wrong bit that is masked or that meets an unknown one.
    const clear = patterns?.filter(
      ({ streams, unload }) => !streams || (streams.onlyPiece === undefined && !unload.includes(X)),
    );
    const stimuli = clear?.map(({ unload }) => this.stimulus(X, unload)) ?? this.chainTestStimuli();
    const simulator = new Simulator(network, { unknownInputs: patterns !== undefined, width: patterns ? 512 : 128 });
    return Array.from(gradeStimuli(simulator, stimuli).first, (pattern) => pattern !== NEVER_DETECTED);
  }

  /** The four states of the full chains as the chain test runs through them. */
  private chainTestStimuli(): Bits[] {
    const chains = this.access.netlist.test?.chains ?? [];
    return [0, 1, 2, 3].map((cycle) => {
      const state = chains.flatMap(({ cells, inversions }) => {
        const inverting = new Set(inversions);
        let inverted = 0;
        return cells.map((_, position) => {
          if (inverting.has(position)) inverted ^= 1;
          return chainTestBit(cycle - 1 - position) ^ inverted;
        });
      });
      return this.stimulus(chainTestBit(cycle), Uint8Array.from(state));
    });
  }

  private stimulus(scanIn: number, state: Bits): Bits {
    const stimulus = new Uint8Array(this.model.circuit.inputs.length).fill(scanIn);
    stimulus.set(state, stimulus.length - state.length);
    return stimulus;
  }
}
