import type { Declaration, PortDeclaration } from '../../flow/declaration.js';
import type { OptionSchema } from '../../flow/stage.js';
import { alignColumns } from './print.js';

interface Section {
  header: string[];
  rows: string[][];
}

function typeOf(schema: Partial<OptionSchema>): string {
  if (Array.isArray(schema.enum)) return schema.enum.join(', ');
  if (schema.type === 'array') return `list of ${typeOf((schema.items as OptionSchema) ?? {})}`;
  if (schema.type === 'object') return 'mapping';
  return [schema.type ?? 'any'].flat().join(' or ');
}

function sectionsOf({ inputs, otherInputs, options, outputs, otherOutputs, metrics }: Declaration): Section[] {
  const ports = (declared: Record<string, PortDeclaration>, other?: PortDeclaration) =>
    Object.entries({ ...declared, ...(other && { '(any name)': other }) }).map(([name, port]) => [
      name,
      [[port.type, ...(port.accepts ?? [])].join(' or '), port.many && 'many', port.optional && 'optional']
        .filter(Boolean)
        .join(', '),
      port.help,
    ]);
  const optionRows = Object.entries(options).map(([name, option]) => [
    name,
    typeOf(option),
    option.mandatory ? 'required' : (JSON.stringify(option.default) ?? ''),
    option.description ?? '',
  ]);
  const metricRows = Object.entries(metrics).map(([name, { unit = '', better = '', help }]) => [
    name,
    unit,
    better,
    help,
  ]);
  return [
    { header: ['Input', 'Type', 'Meaning'], rows: ports(inputs, otherInputs) },
    { header: ['Option', 'Type', 'Default', 'Meaning'], rows: optionRows },
    { header: ['Output', 'Type', 'Meaning'], rows: ports(outputs, otherOutputs) },
    { header: ['Metric', 'Unit', 'Better', 'Meaning'], rows: metricRows },
  ].filter(({ rows }) => rows.length > 0);
}

export function stageHelp(stage: Declaration): string[] {
  return [
    `${stage.name}: ${stage.summary}`,
    ...sectionsOf(stage).flatMap(({ header, rows }) => ['', ...alignColumns([header, ...rows])]),
  ];
}

export function referencePage(stages: Declaration[]): string[] {
  const table = ({ header, rows }: Section) => [
    '',
    `| ${header.join(' | ')} |`,
    `|${'---|'.repeat(header.length)}`,
    ...rows.map((row) => `| ${row.map((cell = '') => cell.replaceAll('|', '\\|')).join(' | ')} |`),
  ];
  const withCode = ({ header, rows }: Section) => ({
    header,
    rows: rows.map(([name, ...rest]) => [`\`${name}\``, ...rest]),
  });
  return [
    '# Stages',
    '',
    'Generated from the declarations by `npm run docs`. `dftflow stages NAME` prints the same for one stage.',
    ...table({
      header: ['Stage', 'Purpose'],
      rows: stages.map(({ name, summary }) => [`[${name}](#${name})`, summary]),
    }),
    ...stages.flatMap((stage) => [
      '',
      `## ${stage.name}`,
      '',
      stage.summary,
      ...sectionsOf(stage).map(withCode).flatMap(table),
    ]),
  ];
}
