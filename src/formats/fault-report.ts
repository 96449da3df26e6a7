import { countByCode, coverageOf, FAULT_CODES, type FaultList, percentage } from '../atpg/fault-list.js';

/** A fault list for people: totals by class, coverage by module, and every fault that is not detected. */
export function writeFaultReport(list: FaultList): string {
  const { faults, faultCoverage, testCoverage } = coverageOf(list);
  const figure = (value: number | string) => String(value).padStart(10);
  const lines = [`${list.design}: ${list.model} faults, ${list.collapsed ? 'collapsed' : 'uncollapsed'}`, ''];
  for (const [code, count] of countByCode(list)) {
    if (count > 0) lines.push(`${figure(count)}  ${code}  ${FAULT_CODES[code].class}: ${FAULT_CODES[code].reason}`);
  }
  lines.push(`${figure(faults)}  in all`, '', `fault coverage ${faultCoverage}%`, `test coverage  ${testCoverage}%`);
  lines.push(
    '',
    'By module, uncollapsed',
    `${['faults', 'detected', 'redundant', 'test %'].map(figure).join('')}  module`,
  );
  for (const { path, faults, detected, redundant } of list.modules) {
    const figures = [faults, detected, redundant, percentage(detected, faults - redundant)];
    lines.push(`${figures.map(figure).join('')}  ${path || list.design}`);
  }
  lines.push('', 'Not detected');
  const { kinds, locations } = list;
  list.groups.forEach((group, fault) => {
    if (group < 0 || FAULT_CODES[list.codes[group]].class === 'detected') return;
    lines.push(
      `  ${kinds[fault % kinds.length]}  ${list.codes[group]}  ${locations[Math.floor(fault / kinds.length)]}`,
    );
  });
  return `${lines.join('\n')}\n`;
}
