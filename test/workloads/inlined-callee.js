// The small function that inlined-calls.js gets merged into its own.
function innermost(seed) {
  let hash = seed;
  for (let i = 0; i < 100; i++) hash = (Math.imul(hash, 31) + i) | 0; // inlined line
  return hash;
}

module.exports = { innermost };
