// The scanner is AssemblyScript, which "npm run build" compiles to WebAssembly with SIMD.
export { scan } from './tape';
export { slotOf } from './texts';
