import { build, transformSync } from 'esbuild';

function loadRates() {
  const rates = Array.from({ length: 100_000 }, (_, day) => (1 + Math.sin(day) / 10).toFixed(4));
  return { contents: JSON.stringify(rates.sort().slice(0, 1000)), loader: 'json' };
}

const rates = {
  name: 'rates',
  setup(plugin) {
    plugin.onResolve({ filter: /^rates$/ }, ({ path }) => ({ path, namespace: 'rates' }));
    plugin.onLoad({ filter: /^/, namespace: 'rates' }, loadRates);
  },
};

const { metafile } = await build({
  entryPoints: ['src/main.ts', 'rates'],
  entryNames: '[name]',
  outdir: 'out',
  bundle: true,
  minify: true,
  sourcemap: true,
  metafile: true,
  plugins: [rates],
});
console.log(Object.keys(metafile.outputs).join('\n'));
// This one blocks on a worker thread.
console.log(transformSync('enum Side { Debit, Credit }', { loader: 'ts' }).code);
