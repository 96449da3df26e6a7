import { readTable } from '../../src/formats/table.js';
import { scheduleSoc } from '../../src/soc/schedule.js';
import { type Architecture, type Soc, socOf, testsOf } from '../../src/soc/soc.js';
import { multiplexerOverhead } from '../../src/soc/wrapper.js';
import { Random } from '../../src/support/random.js';
import { DEFAULTS, itc02, readBenchmark, withCpuSeconds } from '../socs.js';
import { printTable, target } from '../support.js';

const WIDTHS = [16, 24, 32, 40, 48, 56, 64];
const SOCS = ['d695', 'p22810', 'p34392', 'p93791'];
const ONE_WRAPPER_PER_CORE = ['rain-2004', 'evolutionary-packing-2003', 'annealing-2003'];
/** Area bounds that a published time lies below. There the bound plus 1.5% stands in for it. */
const AREA_BOUNDS: Record<string, number> = {
  'p22810 40': 168589,
  'p93791 16': 1749388,
  'p93791 24': 1166259,
  'p93791 32': 874694,
};
/** Integer programming for up to four buses at widths 16, 32 and 64, as the repository skoranne/ECTSP reports it. */
const TEST_BUS: Record<string, number[]> = {
  u226: [18663, 10665, 7999],
  d281: [7956, 4084, 3926],
  d695: [42268, 21437, 10985],
  h953: [119357, 119357, 119357],
  f2126: [372125, 335334, 335334],
  q12710: [2222349, 2222349, 2222349],
  p22810: [434957, 229612, 140927],
  p34392: [972352, 544579, 544579],
  p93791: [1763958, 886518, 447144],
  a586710: [41547436, 21058768, 12510356],
};

async function compare(
  label: string,
  architecture: Architecture,
  cases: { soc: Soc; tamWidth: number; published: number }[],
) {
  const rows: { over: number; seconds: number; [column: string]: string | number }[] = [];
  for (const { soc, tamWidth, published } of cases) {
    const [{ schedule }, seconds] = await withCpuSeconds(() =>
      scheduleSoc(soc, { ...DEFAULTS, architecture, tamWidth }),
    );
    const { testCycles, lowerBound, wrappers } = schedule;
    const over = 100 * (testCycles / published - 1);
    rows.push({
      soc: soc.name,
      tamWidth,
      testCycles,
      lowerBound,
      published,
      over,
      mux: multiplexerOverhead(wrappers, testsOf(soc)),
      seconds,
    });
  }
  console.log(`## ${label}\n`);
  const header = ['SoC', 'width', 'cycles', 'bound', 'published', 'over (%)', 'multiplexers (%)', 'CPU (s)'];
  printTable(header, rows.map(Object.values));
  target(`${label}: slowest case, CPU s`, Math.max(...rows.map(({ seconds }) => seconds)), '<=', 10);
  return (test: (over: number) => boolean) => rows.filter(({ over }) => test(over)).length;
}

function generatedSoc(count: number): Soc {
  const random = new Random(count);
  const between = (low: number, high: number) => Math.round(low * (high / low) ** random.fraction());
  const cores = Array.from({ length: count }, (_, index) => {
    const length = between(20, 500);
    const chains = Array.from({ length: between(1, 40) - 1 }, () => length - random.below(length / 4));
    const tests = [{ name: '1', patterns: between(20, 1500), scan: true, tam: true, resources: [] }];
    return { name: `${index + 1}`, inputs: between(8, 300), outputs: between(8, 300), bidirs: 0, chains, tests };
  });
  return socOf('generated', cores);
}

export default async function (): Promise<void> {
  const { rows } = readTable(readBenchmark('itc02/published-times.csv'), {
    required: ['soc', 'method', ...WIDTHS.map(String)],
  });
  const best = (name: string, width: number, methods: string[]) =>
    Math.min(
      ...rows
        .filter((row) => row.text('soc') === name && methods.includes(row.text('method')))
        .map((row) => row.count(`${width}`)),
    );
  const cases = (names: string[], published: (name: string, width: number) => number, socOfName = itc02) =>
    names.flatMap((name) =>
      WIDTHS.map((tamWidth) => ({ soc: socOfName(name), tamWidth, published: published(name, tamWidth) })),
    );

  const flexible = await compare(
    'flexible',
    'flexible',
    cases(
      SOCS,
      (name, width) => Math.round(AREA_BOUNDS[`${name} ${width}`] * 1.015) || best(name, width, ONE_WRAPPER_PER_CORE),
    ),
  );
  target(
    'flexible: cases within 1%',
    flexible((over) => over <= 1),
    '>=',
    28,
  );
  target(
    'flexible: cases equalled or beaten',
    flexible((over) => over <= 0),
    '>=',
    14,
  );

  const paper = (name: string, width: number) => best(name, width, ['union-wrapper']);
  const union = await compare('union', 'union', cases(SOCS, paper));
  target(
    'union: cases within 1%',
    union((over) => over <= 1),
    '>=',
    28,
  );
  target(
    'union: cases beaten',
    union((over) => over < 0),
    '>=',
    14,
  );
  const withoutBidirs = (name: string) =>
    socOf(
      name,
      itc02(name).cores.map((core) => ({ ...core, bidirs: 0 })),
    );
  await compare('union without bidirectional pins', 'union', cases(['p22810', 'p93791'], paper, withoutBidirs));

  const onBuses = await compare(
    'test-bus',
    'test-bus',
    Object.entries(TEST_BUS).flatMap(([name, times]) =>
      times.map((published, at) => ({ soc: itc02(name), tamWidth: 16 << at, published })),
    ),
  );
  target(
    'test-bus: cases equalled or beaten',
    onBuses((over) => over <= 0),
    '>=',
    30,
  );

  for (const architecture of ['flexible', 'test-bus', 'union'] as const) {
    const [{ schedule }, seconds] = await withCpuSeconds(() =>
      scheduleSoc(generatedSoc(500), { ...DEFAULTS, architecture, tamWidth: 64 }),
    );
    target(
      `500 cores, ${architecture}: % over the bound`,
      100 * (schedule.testCycles / schedule.lowerBound - 1),
      '<=',
      3,
    );
    target(`500 cores, ${architecture}: CPU s`, seconds, '<=', 60);
  }
}
