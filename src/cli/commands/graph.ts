import type { Pipeline } from '../../flow/pipeline/pipeline.js';
import { type Flags, openPipeline } from '../flags.js';
import { print } from '../output/print.js';

export async function graphCommand(
  path: string | undefined,
  flags: Flags & { format: 'mermaid' | 'dot' },
): Promise<void> {
  const pipeline = await openPipeline(path, flags);
  print(flags.format === 'dot' ? dot(pipeline) : mermaid(pipeline));
}

function edgesOf({ stages }: Pipeline) {
  return stages.flatMap(({ id, inputs }) =>
    Object.values(inputs)
      .flat()
      .flatMap((source) => ('stage' in source ? { from: source.stage, to: id, port: source.port } : [])),
  );
}

function mermaid(pipeline: Pipeline): string[] {
  // Numbered, since ids such as `end` are Mermaid keywords.
  const names = new Map(pipeline.stages.map(({ id }, index) => [id, `s${index}`]));
  const text = (label: string) => label.replace(/[^\w ./:-]/gu, (character) => `#${character.codePointAt(0)};`);
  return [
    'flowchart LR',
    ...pipeline.stages.map(({ id, uses }) => `  ${names.get(id)}["${id}${uses === id ? '' : `<br>${text(uses)}`}"]`),
    ...edgesOf(pipeline).map(({ from, to, port }) => `  ${names.get(from)} -->|"${port}"| ${names.get(to)}`),
  ];
}

function dot(pipeline: Pipeline): string[] {
  const text = JSON.stringify;
  return [
    `digraph ${text(pipeline.name)} {`,
    '  rankdir=LR;',
    '  node [shape=box];',
    ...pipeline.stages.map(({ id, uses }) => `  ${text(id)} [label=${text(uses === id ? id : `${id}\n${uses}`)}];`),
    ...edgesOf(pipeline).map(({ from, to, port }) => `  ${text(from)} -> ${text(to)} [label=${text(port)}];`),
    '}',
  ];
}
