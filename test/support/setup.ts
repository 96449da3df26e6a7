import fc from 'fast-check';

fc.configureGlobal({ seed: Number(process.env.DFTFLOW_TEST_SEED ?? 1149) });
