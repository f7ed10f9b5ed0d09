// The scanner is AssemblyScript, which "npm run build" compiles to WebAssembly with SIMD.
export { edit } from './edit';
export { scan } from './tape';
export { slotOf } from './texts';
