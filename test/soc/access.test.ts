import { describe, expect, it } from 'vitest';
import { connectedSoc } from '../../bench/soc-cases.js';
import { readSocYaml } from '../../src/formats/soc-yaml.js';
import { readTable } from '../../src/formats/table.js';
import { checkConsecutive, checkTransparency } from '../../src/soc/access/check.js';
import { designConsecutive } from '../../src/soc/access/consecutive.js';
import { CHIP_IN, CHIP_OUT, PATH_COLUMNS, portGraph, portsOf, readPaths } from '../../src/soc/access/ports.js';
import { systemGraph } from '../../src/soc/access/system-graph.js';
import { designTransparency } from '../../src/soc/access/transparency.js';
import access from '../../stages/access.js';
import { runStage } from '../support/run-stage.js';

function generated(seed, count, options) {
  const files = connectedSoc(seed, count, options);
  const graph = portGraph(readSocYaml(files.soc));
  return { graph, paths: readPaths(graph, readTable(files.paths, PATH_COLUMNS)) };
}

/** Whether one bit can go from each of `starts` to `end`, by trying every way. */
function routes([start, ...rest], end, edges, [near, far], spare) {
  if (start === undefined) return true;
  if (start === end) return routes(rest, end, edges, [near, far], spare);
  return edges.some(
    (edge, index) =>
      edge[near] === start &&
      spare[index] > 0 &&
      routes([edge[far], ...rest], end, edges, [near, far], spare.with(index, spare[index] - 1)),
  );
}

function cheapestWidening({ edges, cores }, most) {
  const bitsOf = (ports, end) =>
    ports.flatMap((port) => new Array(edges.find((edge) => edge[end] === port).width).fill(port));
  const suffices = (widths) =>
    cores.every(
      ({ inputs, outputs }) =>
        routes(bitsOf(inputs, 'to'), CHIP_IN, edges, ['to', 'from'], widths) &&
        routes(bitsOf(outputs, 'from'), CHIP_OUT, edges, ['from', 'to'], widths),
    );
  let best = Infinity;
  const visit = (widths, cost) => {
    if (cost >= best || !suffices(edges.map((_, index) => widths[index] ?? most))) return;
    const edge = edges[widths.length];
    if (!edge) best = cost;
    else
      for (let width = edge.width; width <= most; width++)
        visit([...widths, width], cost + edge.cost * (width - edge.width));
  };
  visit([], 0);
  return best;
}

/** Every tree that drives or shows a port, as its ports, its settings and the multiplexers that it needs. */
function trees({ graph, paths }, port, control, above = []) {
  if (above.includes(port)) return [];
  const alone = { ports: [port], settings: [], muxes: [] };
  if (port.core === undefined) return [alone];
  const [near, far] = control ? ['to', 'from'] : ['from', 'to'];
  const own = paths.filter((path) => path[near] === port && (control ? /JA/ : /P[AO]/).test(path.kind));
  const ways = [
    ...graph.connections.filter((link) => link[near] === port).map((link) => [link]),
    ...own.map((path) =>
      own.filter(
        (other) =>
          other === path ||
          (path.kind !== 'PO' && other.kind === path.kind && other.configuration === path.configuration),
      ),
    ),
  ];
  const through = ways.flatMap((way) => {
    const settings = way[0].kind ? [[port.core, way[0].configuration]] : [];
    return joined([
      [{ ...alone, settings }],
      ...way.map((step) => trees({ graph, paths }, step[far], control, [...above, port])),
    ]);
  });
  return [{ ...alone, muxes: [{ id: `${control} ${port.name}`, width: port.width }] }, ...through];
}

function joined(lists) {
  const merge = (a, b) => Object.fromEntries(Object.keys(a).map((key) => [key, [...a[key], ...b[key]]]));
  return lists
    .reduce((all, list) => all.flatMap((a) => list.map((b) => merge(a, b))))
    .filter(({ ports }) => new Set(ports).size === ports.length)
    .filter(({ settings }) => new Set(settings.map(String)).size === new Map(settings).size);
}

function fewestMultiplexerBits(design) {
  const { graph } = design;
  const tests = [
    ...graph.cores.flatMap((core) =>
      portsOf(graph, core, true).map((output) =>
        joined([
          [{ ports: [], settings: [[core, 'under test']], muxes: [] }],
          ...portsOf(graph, core, false).map((input) => trees(design, input, true)),
          trees(design, output, false),
        ]),
      ),
    ),
    ...graph.connections.map(({ from, to }) => joined([trees(design, from, true), trees(design, to, false)])),
  ];
  let best = Infinity;
  const visit = (chosen) => {
    const cost = [...chosen.values()].reduce((a, b) => a + b, 0);
    if (cost >= best) return;
    const unmet = tests.find((ways) => !ways.some(({ muxes }) => muxes.every(({ id }) => chosen.has(id))));
    if (!unmet) best = cost;
    for (const { muxes } of unmet ?? []) visit(new Map([...chosen, ...muxes.map(({ id, width }) => [id, width])]));
  };
  visit(new Map());
  return best;
}

const SEEDS = Array.from({ length: 12 }, (_, index) => index + 1);
const SOC = 'examples/soc-access/soc.yaml';

describe('access', { timeout: 60_000 }, () => {
  it('widens as little as brute force, and each case is no dearer than the one before', async () => {
    for (const seed of SEEDS) {
      const { graph, paths } = generated(seed, 3, seed % 2 ? { widths: [1], ports: 2 } : { widths: [1, 2], ports: 1 });
      const system = await systemGraph(graph, paths);
      const found = [];
      for (const number of [1, 2, 3, 4]) found.push(await designTransparency(system, { case: number }));
      for (const design of found) expect(checkTransparency(system, design)).toEqual([]);
      expect(found[3].cost).toBe(cheapestWidening(system, 2));
      expect(found[1].interconnectCost).toBeLessThanOrEqual(found[0].interconnectCost);
      expect(found[2].cost).toBeLessThanOrEqual(found[1].cost);
      expect(found[3].cost).toBeLessThanOrEqual(found[2].cost);
    }
  });

  it('adds as few multiplexer bits as brute force', async () => {
    for (const seed of SEEDS) {
      const design = generated(seed, 4, { widths: [2, 3] });
      const found = await designConsecutive(design.graph, design.paths);
      expect(checkConsecutive(design.graph, design.paths, found)).toEqual([]);
      expect([found.cost, found.optimal]).toEqual([fewestMultiplexerBits(design), true]);
    }
  });

  it('has checks that fail when any added part is missing', async () => {
    const { graph, paths } = generated(1, 5);
    const system = await systemGraph(graph, paths);
    const wide = await designTransparency(system, { case: 4 });
    const muxed = await designConsecutive(graph, paths);
    expect(wide.widened.length * muxed.multiplexers.length).toBeGreaterThan(0);
    for (const [index, step] of wide.widened.entries()) {
      const widened = wide.widened.with(index, { ...step, bits: step.bits - 1 });
      expect(checkTransparency(system, { ...wide, widened })).not.toEqual([]);
    }
    for (const index of muxed.multiplexers.keys())
      expect(
        checkConsecutive(graph, paths, { ...muxed, multiplexers: muxed.multiplexers.toSpliced(index, 1) }),
      ).not.toEqual([]);
    expect(checkTransparency(system, { ...wide, tests: wide.tests.slice(1) })).not.toEqual([]);
    expect(checkConsecutive(graph, [], muxed)).not.toEqual([]);
  });

  it('breaks a cycle at its narrowest, and tabulates access widths', async () => {
    const { outputs, files } = await runStage(access, { soc: SOC }, { widths: [1, 8] });
    expect(outputs.access.multiplexers).toEqual([
      { port: 'filter.gain', role: 'control', width: 4 },
      { port: 'meter.gain', role: 'observe', width: 4 },
    ]);
    const [narrow, wide] = files.table.content
      .split('\n')
      .slice(1, 3)
      .map((row) => row.split(',').map(Number));
    expect(narrow[3]).toBeLessThan(wide[3]);
    expect(narrow[4]).toBeGreaterThan(wide[4]);
  });

  it.each([
    ['bypass,coder.band,coder.bytes,', {}, /p.csv:2: there is no port coder.band/],
    ['transparent,meter.image,coder.bytes,', {}, /only a bypass can span cores/],
    ['PA,coder.bands,coder.bytes,1', { method: 'consecutive' }, /coder.bands has 16 bits, but PA .* carries 8/],
    ['bypass,coder.bands,coder.bytes,', { case: 2 }, /core transform has no propagation path/],
  ])('refuses %s', async (row, options, message) => {
    const paths = { name: 'p.csv', content: `kind,from,to,configuration\n${row}\n` };
    await expect(runStage(access, { soc: SOC, paths }, options)).rejects.toThrow(message);
  });
});
