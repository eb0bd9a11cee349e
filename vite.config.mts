import { defineConfig } from 'vite';

// One script and one style sheet with fixed names, which src/formats/html.ts also inlines.
export default defineConfig({
  root: 'web',
  base: './',
  logLevel: 'warn',
  build: {
    outDir: '../dist/web',
    emptyOutDir: true,
    modulePreload: false,
    cssCodeSplit: false,
    assetsInlineLimit: 0,
    license: { fileName: 'licenses.txt' },
    rolldownOptions: { output: { entryFileNames: 'dashboard.js', assetFileNames: 'dashboard[extname]' } },
  },
});
