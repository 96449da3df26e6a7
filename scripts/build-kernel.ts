/** The simulator for 128 and 512 patterns a pass, each with two and with three values; then the others. */
export const KERNELS = [
  ...[1, 4].flatMap((lanes) =>
    [1, 2].map((planes) => ({
      name: `${lanes}x${planes}`,
      entry: 'src/logic/assembly/simulation/kernel.ts',
      flags: ['--use', `LANES=${lanes}`, '--use', `PLANES=${planes}`],
    })),
  ),
  { name: 'lowering', entry: 'src/logic/assembly/lowering/network.ts', flags: [] },
  { name: 'search', entry: 'src/atpg/assembly/search.ts', flags: [] },
].map((kernel) => ({ ...kernel, file: `dist/kernel-${kernel.name}.wasm` }));

export async function buildKernel({ entry, file, flags }: (typeof KERNELS)[number]): Promise<void> {
  const asc = await import('assemblyscript/asc');
  const { error, stderr } = await asc.main([
    entry,
    ...['--outFile', file, '-O3', '--noAssert', '--runtime', 'stub', '--importMemory', '--enable', 'simd'],
    // Failures trap, and functions keep their names for profiles.
    ...['--use', 'abort=', '--debug', '--uncheckedBehavior', 'always'],
    ...flags,
  ]);
  if (error) throw new Error(`${error.message}\n${stderr}`);
}
