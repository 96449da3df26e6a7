import { join, posix } from 'node:path';
import { escapePath, globSync } from 'tinyglobby';
import { openInputFile } from '../flow/file-port.js';
import { listSome, UserError } from '../support/errors.js';
import { suggest } from '../support/suggest.js';
import { extensionOf } from '../support/text.js';

/** The body of a pipeline for what a folder holds, with notes on the guesses made. */
export interface Survey {
  name?: string;
  extends?: string;
  vars?: object;
  stages?: object;
  notes: string[];
}

interface VerilogFile {
  name: string;
  text: string;
  modules: Module[];
  includes: string[];
}

interface Module {
  name: string;
  /** Every word in its body, among which are the modules that it instantiates. */
  words: Set<string>;
  hasPorts: boolean;
}

const TESTBENCH = /(^|[/_])(tb|testbench)([/_.]|$)|_test$/i;

export function surveyFolder(root: string, top?: string): Survey {
  const files = globSync('**', { cwd: root, ignore: ['**/node_modules/**', '**/dftflow-out/**'] }).sort();
  const having = (...extensions: string[]) => files.filter((file) => extensions.includes(extensionOf(file)));
  const read = (name: string) => openInputFile(name, join(root, name)).source().text;
  const verilog = having('v', 'sv', 'vh', 'svh').map((name) => scanVerilog(name, read(name)));
  if (verilog.some(({ modules }) => modules.length > 0)) {
    const libraries = having('lib').map((name) => ({ name, cells: cellNames(read(name)) }));
    return surveyVerilog(
      verilog,
      libraries.filter(({ cells }) => cells.size > 0),
      files,
      top,
    );
  }
  const [netlist, ...others] = having('bench', 'blif');
  if (netlist) {
    const notes = [`Netlist: ${netlist}${others.length > 0 ? ` (left out: ${listSome(others)})` : ''}`];
    const sequential = /\bDFF\s*\(|^\s*\.latch\b/im.test(read(netlist));
    return { notes, ...scanFlow({}, { uses: 'import', in: { source: literal(netlist) } }, sequential) };
  }
  const [soc] = having('soc');
  if (soc) {
    return {
      notes: [`SoC: ${soc}`],
      stages: { schedule: { uses: 'schedule', in: { soc: literal(soc) }, with: { tamWidth: 32 } } },
    };
  }
  throw new UserError('found no design in this folder', {
    hint: 'dftflow looks for .v, .sv, .bench, .blif and .soc files.',
  });
}

/** A file name that a pipeline cannot take for a reference or an exclusion. */
const literal = (name: string) => (/^[$!]/.test(name) ? `./${name}` : name);

function scanFlow(vars: object, synth: object | undefined, sequential: boolean): Omit<Survey, 'notes'> {
  const netlist = { in: { netlist: '$synth.netlist' } };
  const withoutScan = { scan: null, scandef: null, atpg: netlist, verilog: netlist, testbench: netlist, stil: netlist };
  const stages = { ...(synth && { synth }), ...(!sequential && withoutScan) };
  return {
    extends: 'scan',
    vars: { ...vars, ...(sequential && { chains: 1 }), coverage: 0 },
    ...(Object.keys(stages).length > 0 && { stages }),
  };
}

function scanVerilog(name: string, raw: string): VerilogFile {
  const uncommented = raw.replace(/"(?:\\.|[^"\\\n])*"|\/\/.*|\/\*[\s\S]*?\*\//g, (match) =>
    match[0] === '"' ? match : ' ',
  );
  const includes = [...uncommented.matchAll(/`include\s*"([^"]+)"/g)].map((match) => match[1]);
  const text = uncommented.replace(/"(?:\\.|[^"\\\n])*"/g, '""');
  const modules = [...text.matchAll(/\bmodule\s+(\w[\w$]*)([\s\S]*?)\bendmodule\b/g)].map(([, module, body]) => {
    const words = new Set(body.match(/[A-Za-z_][\w$]*/g));
    return { name: module, words, hasPorts: words.has('output') || words.has('inout') };
  });
  return { name, text, modules, includes };
}

function cellNames(liberty: string): Set<string> {
  return new Set([...liberty.matchAll(/\bcell\s*\(\s*"?([^")\s]+)/g)].map((match) => match[1]));
}

function surveyVerilog(
  verilog: VerilogFile[],
  libraries: { name: string; cells: Set<string> }[],
  files: string[],
  given?: string,
): Survey {
  const [library] = libraries;
  const designs = new Map<string, Module & { file: VerilogFile }>();
  for (const file of verilog) {
    for (const module of file.modules) {
      const isDesign = module.hasPorts && !TESTBENCH.test(module.name) && !library?.cells.has(module.name);
      if ((isDesign || module.name === given) && !designs.has(module.name))
        designs.set(module.name, { ...module, file });
    }
  }
  const hierarchyOf = (name: string) => {
    const reached = new Set([name]);
    for (const parent of reached)
      for (const word of designs.get(parent)?.words ?? []) if (designs.has(word)) reached.add(word);
    return [...reached].flatMap((module) => designs.get(module) ?? []);
  };
  const roots = [...designs.keys()].filter(
    (name) => ![...designs.values()].some((other) => other.name !== name && other.words.has(name)),
  );
  const size = (name: string) => hierarchyOf(name).reduce((sum, { words }) => sum + words.size, 0);
  const top = given ?? roots.map((name) => ({ name, size: size(name) })).sort((a, b) => b.size - a.size)[0]?.name;
  if (top === undefined) throw new UserError('found no top module', { hint: 'Name it with --top.' });
  if (!designs.has(top)) throw new UserError(`there is no module "${top}"`, { hint: suggest(top, designs.keys()) });

  const hierarchy = hierarchyOf(top);
  const { sources, includeDirs } = chooseSources(new Set(hierarchy.map(({ file }) => file)), verilog, files);
  const others = roots.filter((name) => name !== top);
  const notes = [
    `Top module: ${top}${others.length > 0 && !given ? ` (choose with --top; also found: ${listSome(others)})` : ''}`,
    library ? `Library: ${library.name}` : 'Library: the generic one, as there is no Liberty file',
  ];
  const words = new Set(hierarchy.flatMap((module) => [...module.words]));
  const vars = {
    top,
    sources,
    ...(library && { liberty: literal(library.name) }),
    ...(includeDirs.length > 0 && { includeDirs }),
  };
  const isMapped = [...(library?.cells ?? [])].some((cell) => words.has(cell));
  return { name: top, notes, ...scanFlow(vars, undefined, isMapped || words.has('posedge') || words.has('negedge')) };
}

function chooseSources(needed: Set<VerilogFile>, verilog: VerilogFile[], files: string[]) {
  // Packages and macros have to be read before the modules that use them.
  const preludes = verilog.filter(
    ({ name, modules, text }) =>
      modules.length === 0 && /\.s?v(\.gz)?$/i.test(name) && /\bpackage\b|`define/.test(text) && !TESTBENCH.test(name),
  );
  const includeDirs = new Set<string>();
  const included = new Set<string>();
  const reached = new Set([...needed, ...preludes]);
  for (const { name, includes } of reached) {
    for (const include of includes) {
      const beside = posix.join(posix.dirname(name), include);
      const found = files.includes(beside) ? beside : files.find((file) => `/${file}`.endsWith(`/${include}`));
      if (found === undefined) continue;
      included.add(found);
      if (found !== beside) includeDirs.add(found.slice(0, -include.length).replace(/\/$/, '') || '.');
      for (const file of verilog) if (file.name === found) reached.add(file);
    }
  }
  const namesOf = (list: Iterable<VerilogFile>) =>
    [...list].map(({ name }) => name).filter((name) => !included.has(name));
  const names = namesOf(needed).sort();
  // A glob where it means the same, so that files added later are found.
  const patterns = names.map((name) => {
    const isSibling = (file: string) =>
      posix.dirname(file) === posix.dirname(name) && posix.extname(file) === posix.extname(name);
    const whole = files.filter(isSibling).every((file) => names.includes(file));
    return literal(whole ? posix.join(escapePath(posix.dirname(name)), `*${posix.extname(name)}`) : name);
  });
  return { sources: [...namesOf(preludes).map(literal), ...new Set(patterns)], includeDirs: [...includeDirs] };
}
