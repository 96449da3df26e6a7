import type { StoredFaults } from '../generated/faults.js';

export type FaultList = Omit<StoredFaults, 'artifact' | 'version'>;

/** What each code in a fault list stands for. */
export const FAULT_CODES = {
  DS: { class: 'detected', reason: 'detected by simulating the patterns' },
  DI: { class: 'detected', reason: 'corrupts shifting, which the chain test or an unload shows' },
  UU: { class: 'redundant', reason: 'feeds nothing' },
  UT: { class: 'redundant', reason: 'tied to the value it would be stuck at' },
  UR: { class: 'redundant', reason: 'proven to change no output' },
  AC: { class: 'untestable', reason: 'needs another value on a port or clock that the test holds' },
  AX: { class: 'untestable', reason: 'needs a value from an unscanned cell, a black box or an undriven net' },
  AO: { class: 'untestable', reason: 'seen only by unscanned cells, black boxes or masked captures' },
  AL: { class: 'untestable', reason: 'no pattern of this kind both launches the change and observes it' },
  AH: { class: 'untestable', reason: 'no pattern of this kind tests it robustly, free of hazards' },
  AD: { class: 'untestable', reason: 'shows only as an unknown level, an oscillation or a current' },
  AB: { class: 'aborted', reason: 'the search gave up' },
  ND: { class: 'undetected', reason: 'not detected by these patterns' },
} as const;

export type FaultCode = keyof typeof FAULT_CODES;

export function classOf(code: FaultCode) {
  // Nearly every fault has this code, and comparing is quicker than looking up.
  return code === 'DS' ? 'detected' : FAULT_CODES[code].class;
}

export interface Coverage {
  faults: number;
  detected: number;
  redundant: number;
  untestable: number;
  aborted: number;
  undetected: number;
  faultCoverage: number;
  testCoverage: number;
}

/** Rounds down, so that a coverage just short of a threshold never shows as meeting it. */
export function percentage(part: number, whole: number): number {
  return whole === 0 ? 100 : Math.floor((part * 1e6) / whole) / 1e4;
}

/** What each group adds to a count: one if the list is collapsed, else the number of its faults. */
export function groupWeights({
  collapsed,
  groups,
  codes,
}: Pick<FaultList, 'collapsed' | 'groups' | 'codes'>): Int32Array {
  const weights = new Int32Array(codes.length);
  for (let fault = 0; fault < groups.length; fault++) {
    const group = groups[fault];
    if (group >= 0) weights[group] = collapsed ? 1 : weights[group] + 1;
  }
  return weights;
}

export function countByCode(list: FaultList): Map<FaultCode, number> {
  const counts = new Map(Object.keys(FAULT_CODES).map((code) => [code as FaultCode, 0]));
  const weights = groupWeights(list);
  // Codes come in long runs, and each run takes one look-up.
  for (let group = 0, run = 0; group < weights.length; group++) {
    const code = list.codes[group];
    run += weights[group];
    if (group + 1 < weights.length && list.codes[group + 1] === code) continue;
    counts.set(code, (counts.get(code) as number) + run);
    run = 0;
  }
  return counts;
}

export function coverageOf(list: FaultList, byCode = countByCode(list)): Coverage {
  const counts = { faults: 0, detected: 0, redundant: 0, untestable: 0, aborted: 0, undetected: 0 };
  for (const [code, count] of byCode) {
    counts.faults += count;
    counts[FAULT_CODES[code].class] += count;
  }
  return {
    ...counts,
    faultCoverage: percentage(counts.detected, counts.faults),
    testCoverage: percentage(counts.detected, counts.faults - counts.redundant),
  };
}
