export const KERNEL_SOURCE = 'src/sim/assembly/kernel.ts';
const VARIANTS = [1, 4].flatMap((lanes) =>
  [1, 2].map((planes) => ({ lanes, planes, file: `dist/kernel-${lanes}x${planes}.wasm` })),
);
export const KERNEL_FILES = VARIANTS.map(({ file }) => file);

/** Compiles the simulation kernel for 128 and 512 patterns a pass, each with two and with three values. */
export async function buildKernel(): Promise<void> {
  const asc = await import('assemblyscript/asc');
  for (const { lanes, planes, file } of VARIANTS) {
    const { error, stderr } = await asc.main([
      KERNEL_SOURCE,
      ...['--outFile', file, '-O3', '--noAssert', '--runtime', 'stub', '--importMemory', '--enable', 'simd'],
      ...['--use', `LANES=${lanes}`, '--use', `PLANES=${planes}`],
    ]);
    if (error) throw new Error(`${error.message}\n${stderr}`);
  }
}
