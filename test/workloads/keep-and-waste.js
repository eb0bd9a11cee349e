// Three sites of known size: one keeps 80 MB, one makes 800 MB of garbage and one keeps 64 MiB of Buffers.
// An array of 1,000 slots takes 8,048 bytes with its headers.
const ARRAYS_PER_ROUND = { kept: 100, wasted: 1000 };
const ROUNDS = 100;

const kept = [];
const latest = [];

function keepArrays() {
  for (let i = 0; i < ARRAYS_PER_ROUND.kept; i++) kept.push(new Array(1000));
}

function makeGarbage() {
  for (let i = 0; i < ARRAYS_PER_ROUND.wasted; i++) latest[0] = new Array(1000);
}

function keepBuffers() {
  for (let i = 0; i < 1024; i++) kept.push(Buffer.alloc(64 * 1024));
}

function keepAndWaste() {
  for (let round = 0; round < ROUNDS; round++) {
    keepArrays();
    makeGarbage();
  }
  keepBuffers();
}

globalThis.keptByWorkload = kept;
if (require.main === module) keepAndWaste();

module.exports = { keepAndWaste, keepArrays, keepBuffers, makeGarbage };
