import schema from '../../schemas/pipeline.schema.json' with { type: 'json' };
import type { Declaration } from './declaration.js';

const VARIABLE = { type: 'string', pattern: '\\$\\{\\{' };

/** The pipeline's schema with each stage's ports, options and metrics filled in, for completion in editors. */
export function editorSchema(stages: Declaration[]): object {
  const entry = schema.definitions.StageEntry;
  const section = <Item>(items: Record<string, Item>, describe: (item: Item) => object, open = false) => ({
    properties: Object.fromEntries(Object.entries(items).map(([name, item]) => [name, describe(item)])),
    additionalProperties: open,
  });
  const perStage = stages.map(({ name, inputs, options, metrics, otherInputs }) => ({
    if: { properties: { uses: { const: name } }, required: ['uses'] },
    // biome-ignore lint/suspicious/noThenProperty: a JSON Schema keyword
    then: {
      properties: {
        in: section(inputs, ({ help }) => ({ description: help }), otherInputs !== undefined),
        with: section(options, ({ description, default: value, mandatory: _, keyed: __, ...option }) => ({
          description,
          default: value,
          anyOf: [
            option,
            ...(option.type === 'array' && option.items ? [option.items] : []),
            VARIABLE,
            { type: 'null' },
          ],
        })),
        matrix: section(options, ({ description }) => ({ description })),
        expect: section(metrics, ({ help }) => ({ description: help })),
      },
    },
  }));
  const uses = {
    ...entry.properties.uses,
    anyOf: [
      ...stages.map(({ name, summary }) => ({ const: name, description: summary })),
      { pattern: '^(\\.{0,2}/|npm:)' },
      VARIABLE,
    ],
  };
  return {
    ...schema,
    definitions: { StageEntry: { ...entry, properties: { ...entry.properties, uses }, allOf: perStage } },
  };
}
