import { defineConfig } from 'rolldown';

/** Every command loads these, and as hundreds of small files they would take most of its start-up. */
const BUNDLED = /^(commander|lru-cache|yaml|zod)(\/|$)/;

export default defineConfig({
  input: 'src/cli/main.ts',
  logLevel: 'warn',
  platform: 'node',
  tsconfig: 'tsconfig.json',
  external: (id) => /^[@a-z]/.test(id) && !BUNDLED.test(id) && !id.startsWith('src/'),
  // As deep as src/cli and src/expression, so that their paths to the package's files hold in both places.
  output: { dir: 'dist/cli', cleanDir: true, chunkFileNames: '[name].js' },
});
