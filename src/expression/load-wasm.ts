import { readFileSync } from 'node:fs';

export interface WasmMemory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): void;
}

declare const WebAssembly: {
  Module: new (code: Uint8Array) => object;
  Instance: new (module: object) => { exports: unknown };
};

/** The exports of one of the modules that "npm run build" compiles from the AssemblyScript in src. */
export function loadWasm<Exports>(name: string): Exports & { readonly memory: WasmMemory } {
  // The same path serves this file and its built copy.
  const code = readFileSync(new URL(`../../dist/${name}.wasm`, import.meta.url));
  return new WebAssembly.Instance(new WebAssembly.Module(code)).exports as Exports & { memory: WasmMemory };
}
