import { beforeAll, describe, expect, it } from 'vitest';
import compress from '../../stages/compress.js';
import diagnose from '../../stages/diagnose.js';
import exportStage from '../../stages/export.js';
import scan from '../../stages/scan.js';
import tap from '../../stages/tap.js';
import { chipOf } from '../chip/chip.js';
import { harnessDesign, ringDesign } from '../dft/padded-designs.js';
import { hasProgram } from '../support/environment.js';
import { runOpenOcd } from '../support/openocd.js';
import { hasTool, runCocotb, runMicroPython, wiringOf } from '../support/players.js';
import { runStage } from '../support/run-stage.js';
import { generate, netlistFile, patternsFile, replay, withStuckPin } from '../support/scan-designs.js';
import { clockedDesign } from '../support/stacks.js';

const run = async (stage, { netlist, patterns }, options = {}) =>
  (await runStage(stage, { netlist: netlistFile(netlist), patterns: patterns && patternsFile(patterns) }, options))
    .outputs;

async function tested(source, options = { chains: 2, repair: true }, atpg = {}) {
  const { netlist } = await run(scan, { netlist: source }, options);
  return { netlist, patterns: (await generate(netlist, atpg)).outputs.patterns };
}

const withTap = async (part, idcode = 0x1dea5ff1) => ({
  ...part,
  netlist: (await run(tap, { netlist: part.netlist }, { idcode })).netlist,
});

async function diagnosed({ netlist, patterns }, log, more = {}) {
  const failures = { name: 'part.log', content: log };
  const { outputs, warnings } = await runStage(diagnose, {
    netlist: netlistFile(netlist),
    patterns: patternsFile(patterns),
    failures,
    ...more,
  });
  const [die] = outputs.diagnosis.dies;
  const first = outputs.diagnosis.candidates.filter(({ rank }) => rank === 1);
  return {
    ...die,
    warnings,
    first: first.flatMap(({ sites }) => sites.map(({ instance, pin }) => `${instance}/${pin}`)),
  };
}

const parts = {};
beforeAll(async () => {
  const plain = await tested(clockedDesign(5));
  const compressed = await run(compress, plain, { pieces: 3, effort: 'fast' });
  const cores = [];
  for (const seed of [6, 7]) {
    const core = await tested({ ...clockedDesign(seed), name: `core${seed}` }, { repair: true }, { wrapped: true });
    cores.push({ netlist: netlistFile(core.netlist), patterns: patternsFile(core.patterns) });
  }
  const chip = await chipOf(cores, { tamWidth: 2, architecture: 'union' });
  expect(chip.plan.outputs.schedule.architecture).toBe('union');
  parts['plain scan'] = { ...(await withTap(plain)), cell: 'u14' };
  parts.compression = { ...(await withTap(compressed)), cell: 'u14' };
  parts['a whole chip'] = { ...(await withTap(chip.outputs)), cell: 'core7/u14' };
}, 60_000);
const KINDS = ['plain scan', 'compression', 'a whole chip'];
const broken = ({ netlist, cell }) => withStuckPin(netlist, cell, 'A', 0);

async function expectFound(part, log, more) {
  const { verdict, first, truncated } = await diagnosed(part, log, more);
  expect([verdict, truncated]).toEqual(['explained', false]);
  expect(first).toContain(`${part.cell}/A`);
}

const hasIcarus = hasProgram('iverilog');

describe.skipIf(!hasIcarus || !hasProgram('openocd'))('OpenOCD', { timeout: 120_000 }, () => {
  async function play(part, die, options = {}, edit = (text) => text) {
    const { file, openocd } = await run(exportStage, part, { format: 'svf', ...options });
    const svf = { ...file, content: edit(file.content) };
    return { svf, ...(await runOpenOcd(die, { [svf.name]: svf.content, [openocd.name]: openocd.content })) };
  }

  it.each(KINDS)('logs what diagnose needs, on %s', (kind) =>
    play(parts[kind], broken(parts[kind])).then(({ log }) => expectFound(parts[kind], log)),
  );

  it('passes a good die, and follows an edited or shortened file', async () => {
    // The last pattern is a repeat, so that the shortened file still detects the defect.
    const { patterns: set, ...rest } = parts['plain scan'];
    const part = { ...rest, patterns: { ...set, patterns: [...set.patterns, set.patterns[0]] } };
    expect((await diagnosed(part, (await play(part, part.netlist)).log)).verdict).toBe('passed');
    const edit = (text) => `! mine\n\nFREQUENCY 1E6 HZ;\n${text}`.replaceAll('\n', '\r\n');
    const { log, svf } = await play(part, broken(part), { limit: part.patterns.patterns.length - 1 }, edit);
    await expectFound(part, log, { svf });
    await expect(diagnosed(part, log)).rejects.toThrow(/not of a scan that ends on line/);
    await expect(diagnosed(parts.compression, log, { svf })).rejects.toThrow(/does not apply these patterns/);
    await expect(diagnosed(part, log.slice(0, log.indexOf('Error')))).rejects.toThrow(
      /did not play the test to its end/,
    );
  });

  it('locates a broken chain once the chains are apart', async () => {
    const part = parts['plain scan'];
    const cell = part.netlist.test.chains[0].cells[3];
    const die = withStuckPin(part.netlist, cell, 'SI', 0);
    expect((await diagnosed(part, (await play(part, die)).log)).warnings.join()).toMatch(/separateChains: true/);
    const { log, svf } = await play(part, die, { separateChains: true });
    expect((await diagnosed(part, log, { svf })).first.join()).toContain(part.netlist.test.chains[0].cells[2]);
  });

  it('tells a wrong IDCODE and a dead TDO', async () => {
    const part = parts['plain scan'];
    const other = await withTap(await tested(clockedDesign(5)), 0x2dea5ff1);
    expect(await diagnosed(part, (await play(part, other.netlist)).log)).toMatchObject({
      verdict: 'bad set-up',
      setup: { kind: 'wrong IDCODE', message: expect.stringMatching(/reads 0x2dea5ff1, not 0x1dea5ff1/) },
    });
    const dead = {
      ...part.netlist,
      ports: part.netlist.ports.map((port) => (port.name === 'tdo' ? { ...port, net: 1 } : port)),
    };
    expect((await diagnosed(part, (await play(part, dead)).log)).setup.kind).toBe('dead');
  });
});

describe.skipIf(!hasIcarus || !hasTool('micropython'))('the MicroPython player', { timeout: 120_000 }, () => {
  const play = async (part, die, options = {}, rewire = (wiring) => wiring) => {
    const outputs = await run(exportStage, part, { format: 'micropython', ...options });
    return runMicroPython(die, outputs, rewire(wiringOf(outputs)));
  };
  const swapping = (one, other) => (wiring) =>
    Object.fromEntries(
      Object.entries(wiring).map(([pin, pad]) => [pin, pad === one ? other : pad === other ? one : pad]),
    );

  it.each(KINDS)('logs what diagnose needs, on %s', async (kind) => {
    expect(await play(parts[kind], parts[kind].netlist)).toMatch(/^PASS: [1-9]/m);
    await expectFound(
      parts[kind],
      `MPY: soft reboot\r\n${await play(parts[kind], broken(parts[kind]))}\r\n>>> `.replaceAll('pin ', 'pin\u00a0'),
    );
  });

  it('does so through the TAP, with five wires', async () => {
    const part = parts.compression;
    const pinMap = { tck: 2, tms: 3, tdi: 4, tdo: 5, trst_n: 'GP6' };
    await expectFound(part, await play(part, broken(part), { via: 'tap', pinMap }));
    await expect(run(exportStage, part, { format: 'micropython', pinMap })).rejects.toThrow(/the test uses ck0/);
  });

  it('gives the key on the Tiny Tapeout demo board, and turns pads round', async () => {
    const project = { ...(await tested(harnessDesign(1).netlist, { pinout: 'tiny-tapeout' })), cell: 'u22' };
    await expectFound(project, await play(project, broken(project), { board: 'tiny-tapeout' }));
    const ring = await tested(ringDesign(1).netlist, {});
    expect(await play(ring, ring.netlist)).toMatch(/^PASS: [1-9]/m);
  });

  it.each([
    ['swapped pins', /scan_out_0 shows the values of scan_out_1/, swapping('scan_out_0', 'scan_out_1')],
    ['swapped pins', /inputs scan_in_0 and scan_in_1 swapped/, swapping('scan_in_0', 'scan_in_1')],
    ['swapped pins', /inputs a and b swapped/, swapping('a', 'b')],
    ['dead', /no output ever changes/, () => ({})],
    ['stuck output', /scan_out_1 is always 0/, swapping('scan_out_1', 'nothing')],
  ])('shows a bad set-up as %s: %s', async (kind, message, rewire) => {
    const part = parts['plain scan'];
    const { setup, ...die } = await diagnosed(part, await play(part, part.netlist, {}, rewire));
    expect(setup, JSON.stringify(die)).toEqual({ kind, message: expect.stringMatching(message) });
  });

  it('shows another design, and another test', async () => {
    const part = parts['plain scan'];
    const other = await withTap(await tested(clockedDesign(9)));
    expect(await diagnosed(part, await play(part, other.netlist))).toMatchObject({
      verdict: 'bad set-up',
      setup: { kind: 'wrong design' },
    });
    expect((await diagnosed(part, await play(other, other.netlist))).setup.message).toMatch(
      /the player applied the test/,
    );
  });
});

describe.skipIf(!hasIcarus || !hasTool('cocotb-config'))('the cocotb test', { timeout: 120_000 }, () => {
  const play = async (part, die) => runCocotb(die, await run(exportStage, part, { format: 'cocotb' }));

  it.each(KINDS)('logs what diagnose needs, on %s', async (kind) => {
    const { passed, output, log } = await play(parts[kind], broken(parts[kind]));
    expect(passed).toBe(false);
    for (const text of [output, log]) await expectFound(parts[kind], text);
  });

  it('passes good dies with a pinout and with bidirectional pads', async () => {
    for (const part of [
      await tested(harnessDesign(1).netlist, { pinout: 'tiny-tapeout' }),
      await tested(ringDesign(1).netlist, {}),
    ])
      expect(await play(part, part.netlist)).toMatchObject({
        passed: true,
        log: expect.stringMatching(/^PASS: [1-9]/m),
      });
  });
});

describe('vectors', () => {
  const rowsOf = ({ content }) =>
    content
      .trim()
      .split('\n')
      .slice(1)
      .map((row) => row.split(','));

  it.skipIf(!hasIcarus)('are read back as the same test, as text and packed', { timeout: 60_000 }, async () => {
    const ring = { ...(await tested(ringDesign(1).netlist, {})), cell: 'u22' };
    const project = { ...(await tested(harnessDesign(1).netlist, { pinout: 'tiny-tapeout' })), cell: 'u22' };
    for (const part of [parts.compression, parts['a whole chip'], ring, project]) {
      const { file, packed } = await run(exportStage, part, { format: 'vectors' });
      const [good, bad] = [await replay(part.netlist, part.patterns), await replay(broken(part), part.patterns)];
      const saved = {
        ...file,
        content: `\ufeff${file.content
          .replace(/^cycle.*/m, (row) => row.toUpperCase())
          .replaceAll(',', ';')
          .replaceAll('\n', '\r\n\r\n')}`,
      };
      for (const vectors of [saved, packed]) {
        expect((await replay(part.netlist, vectors)).metrics).toMatchObject({ ...good.metrics, patterns: 1 });
        expect((await replay(broken(part), vectors)).metrics.mismatches).toBe(bad.metrics.mismatches);
      }
    }
  });

  it('refuse damage with its place', async () => {
    const { netlist } = parts['plain scan'];
    const { file, packed } = await run(exportStage, parts['plain scan'], { format: 'vectors' });
    const edited = (from, to) => replay(netlist, { ...file, content: file.content.replace(from, to) });
    await expect(edited(/^3,.*\n/m, '')).rejects.toMatchObject({
      message: expect.stringMatching(/this is cycle 3/),
      at: { line: 6 },
    });
    await expect(edited(/,P,/, ',Q,')).rejects.toThrow(/ck0 must be one of/);
    await expect(edited('version 1', 'version 2')).rejects.toThrow(/version 2/);
    await expect(replay(netlist, { ...packed, content: packed.content.subarray(0, -20) })).rejects.toThrow(/cut short/);
  });

  it('let a log show a tester that is one cycle late', async () => {
    const part = parts['plain scan'];
    const [header, ...rows] = rowsOf((await run(exportStage, part, { format: 'vectors' })).file);
    const late = rows.flatMap((row, cycle) =>
      row.flatMap((letter, column) =>
        ['LH', 'HL'].includes(letter + rows[cycle - 1]?.[column]) ? [`${cycle},${header[column]}`] : [],
      ),
    );
    expect(await diagnosed(part, `cycle,pin\n${late.join('\n')}`)).toMatchObject({
      verdict: 'bad set-up',
      setup: { kind: 'shifted' },
    });
  });

  it('let diagnose say that one failure is thin evidence', async () => {
    const part = parts['plain scan'];
    const [header, ...rows] = rowsOf((await run(exportStage, part, { format: 'vectors' })).file);
    const column = header.indexOf('scan_out_0');
    const cycle = rows.findLastIndex((row) => /[LH]/.test(row[column]));
    const { thin, warnings } = await diagnosed(part, `cycle,pin\n${cycle},scan_out_0\n`);
    expect([thin, warnings.join()]).toEqual([true, expect.stringMatching(/evidence is thin.*scan chain/)]);
  });
});
