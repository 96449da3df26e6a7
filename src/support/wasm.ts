import { readFileSync } from 'node:fs';
import { packagePath } from './package-path.js';

const modules = new Map<string, WebAssembly.Module>();

/** One of the modules that `scripts/build-kernel.ts` compiles. */
export function compiledKernel(name: string): WebAssembly.Module {
  let module = modules.get(name);
  if (!module) {
    module = new WebAssembly.Module(readFileSync(packagePath('dist', `kernel-${name}.wasm`)));
    modules.set(name, module);
  }
  return module;
}
