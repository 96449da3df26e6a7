import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import standalone from 'ajv/dist/standalone/index.js';
import { compile } from 'json-schema-to-typescript';

const SUFFIX = '.schema.json';

/** Turns each schema into `src/generated/NAME.ts`: its types, and a validator that needs no compiling at run time. */
export async function buildSchemas(): Promise<void> {
  mkdirSync('src/generated', { recursive: true });
  for (const file of readdirSync('schemas').filter((name) => name.endsWith(SUFFIX))) {
    const schema = JSON.parse(readFileSync(`schemas/${file}`, 'utf8'));
    const ajv = new Ajv({ code: { source: true, esm: true }, allowUnionTypes: true, strictTuples: false });
    const code = standalone.default(ajv, ajv.compile(schema));
    const types = await compile(schema, schema.title, { bannerComment: '', format: false, ignoreMinAndMaxItems: true });
    writeFileSync(
      `src/generated/${file.slice(0, -SUFFIX.length)}.ts`,
      [
        `// @ts-nocheck Generated from schemas/${file}.`,
        "import type { Validator } from '../artifacts/artifact.js';",
        types,
        asModule(code),
        `export const validate: Validator<${schema.title}> = check;\n`,
      ].join('\n'),
    );
  }
}

/** Ajv's output loads its helpers with `require` even as an ES module. */
function asModule(code: string): string {
  const imports: string[] = [];
  const body = code
    .replace(/export const validate = (\w+);export default \w+;/, 'const check = $1;')
    .replace(/require\("([^"]+)"\)\.default/g, (_, path) => {
      const helper = `helper${imports.length}`;
      imports.push(`import ${helper} from '${path}.js';`);
      return `(${helper}.default ?? ${helper})`;
    });
  return [...imports, body].join('\n');
}
