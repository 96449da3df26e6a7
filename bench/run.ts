import { readdirSync } from 'node:fs';

// `npm run bench -- NAME...` runs `bench/suites/NAME.ts`; without names, every suite runs.
const folder = new URL('./suites/', import.meta.url);
const suites = readdirSync(folder).map((file) => file.replace(/\.ts$/, ''));
const wanted = process.argv.slice(2);
const unknown = wanted.filter((name) => !suites.includes(name));
if (unknown.length > 0) {
  console.error(`No suite named ${unknown.join(', ')}. There are: ${suites.join(', ')}.`);
  process.exit(2);
}
for (const name of wanted.length > 0 ? wanted : suites) {
  console.log(`\n# ${name}\n`);
  const suite: { default(): Promise<void> | void } = await import(new URL(`${name}.ts`, folder).href);
  await suite.default();
}
