import { type Bits, X } from '../design/patterns.js';
import { type Graded, NEVER_DETECTED } from '../logic/grade.js';
import { type Detections, firstBit, type MaskVisitor } from '../logic/simulator.js';
import { sharedCopy } from '../support/crew.js';
import { unlessMarked } from '../support/indices.js';
import { scramble } from '../support/random.js';
import type { Session } from './session.js';
import type { Workbench } from './workbench.js';

export const BLOCK = 512;

/** A block of random stimuli, any one of which can be made again without the others. */
export interface RandomBlock {
  seed: number;
}

interface SimulationJob {
  stimuli: readonly Bits[] | RandomBlock;
  /** In the simulator's order, and in shared memory. */
  faults: Int32Array;
  parts: number;
}

const FAULTS_PER_PART = 500;
const PARTS_PER_THREAD = 8;

/** Visits each of the faults that one of up to `BLOCK` stimuli detects, with a mask of `wordsFor` them. */
export function detect(
  { crew }: Session,
  stimuli: SimulationJob['stimuli'],
  faults: Int32Array,
  visit: MaskVisitor,
): void {
  if (faults.length === 0 || countOf(stimuli) === 0) return;
  const most = crew.threads === 1 ? 1 : PARTS_PER_THREAD * crew.threads;
  const parts = Math.min(most, Math.ceil(faults.length / FAULTS_PER_PART));
  for (const found of crew.run(simulatePart, { stimuli, faults, parts }, parts)) visitEach(found, visit);
}

function visitEach({ faults, masks, words }: Detections, visit: MaskVisitor): void {
  for (let hit = 0; hit < faults.length; hit++) visit(faults[hit], masks, hit * words);
}

/** Simulates the final patterns against every fault, whatever was claimed of it. */
export function grade(session: Session, stimuli: readonly Bits[]): Graded {
  const { bench, progress } = session;
  let open = sharedCopy(bench.setup.simulated.faultOrder);
  const first = new Int32Array(open.length).fill(NEVER_DETECTED);
  const isOpen = new Uint8Array(open.length).fill(1);
  const responses: Bits[] = [];
  for (let start = 0; start < stimuli.length; start += BLOCK) {
    progress(`grading ${stimuli.length} patterns`, start / stimuli.length);
    const block = stimuli.slice(start, start + BLOCK);
    detect(session, block, open, (fault, masks, at) => {
      first[fault] = start + firstBit(masks, at);
      isOpen[fault] = 0;
    });
    open = sharedCopy(unlessMarked(open, isOpen, 0));
    responses.push(...bench.simulating(block).responses());
  }
  return { first, responses };
}

export function wordsFor(patterns: number): number {
  return (patterns + 31) >> 5;
}

function countOf(stimuli: SimulationJob['stimuli']): number {
  return 'seed' in stimuli ? BLOCK : stimuli.length;
}

export function simulatePart(bench: Workbench, job: SimulationJob, part: number): Detections {
  const { stimuli, faults, parts } = job;
  const simulator = !('seed' in stimuli)
    ? bench.simulating(stimuli)
    : bench.loaded(stimuli, BLOCK, (empty) => {
        empty.loadWords(BLOCK, (input, word) => randomWord(stimuli, input, word, bench.setup.preferred));
      });
  const [from, to] = [part, part + 1].map((edge) => Math.floor((faults.length * edge) / parts));
  return simulator.detections(faults.subarray(from, to));
}

function randomWord({ seed }: RandomBlock, input: number, word: number, preferred?: Bits): number {
  if (preferred && input < preferred.length && preferred[input] !== X) return -preferred[input];
  return scramble(16 * input + word, seed);
}

export function randomStimulus(block: RandomBlock, place: number, { network, setup }: Workbench): Bits {
  const stimulus = new Uint8Array(network.inputs.length);
  for (let input = 0; input < stimulus.length; input++) {
    stimulus[input] = (randomWord(block, input, place >> 5, setup.preferred) >> place) & 1;
  }
  return stimulus;
}
