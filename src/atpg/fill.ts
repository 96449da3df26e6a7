import { type Bits, X } from '../design/patterns.js';
import { type Random, scramble } from '../support/random.js';

/** `adjacent` repeats the neighbouring care bit, which keeps switching low while the chains shift. */
export type FillMode = 'random' | 'zero' | 'adjacent';

/** Gives a value to every open bit of a stimulus, in place. */
export function fillStimulus(stimulus: Bits, mode: FillMode, random: Random, preferred?: Bits): Bits {
  const seed = random.word();
  let last = mode === 'adjacent' ? (stimulus.find((bit) => bit !== X) ?? 0) : 0;
  for (let input = 0; input < stimulus.length; input++) {
    if (stimulus[input] !== X) last = mode === 'adjacent' ? stimulus[input] : 0;
    else if (preferred && preferred[input] !== X) stimulus[input] = preferred[input];
    else stimulus[input] = mode === 'random' ? scramble(input, seed) >>> 31 : last;
  }
  return stimulus;
}
