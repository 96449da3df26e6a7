import { readFileSync } from 'node:fs';

interface Report {
  testResults: { name: string; assertionResults: { fullName: string; status: string }[] }[];
}

// Fails if the vitest JSON report named on the command line has a test that did not run.
const { testResults }: Report = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const tests = testResults.flatMap(({ name, assertionResults }) =>
  assertionResults.map((test) => ({ file: name, ...test })),
);
const skipped = tests.filter(({ status }) => status !== 'passed');
for (const { file, fullName, status } of skipped) console.error(`${status}: ${file}: ${fullName}`);
if (skipped.length > 0 || tests.length === 0) process.exit(1);
console.log(`All ${tests.length} tests ran.`);
