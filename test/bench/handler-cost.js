// The signal handler's mean time per sample at 30 frames, without the kernel's cost of delivering the signal.
// Usage: node test/bench/handler-cost.js [ROUNDS]. Fails if the median round is over the budget.
const { entriesIn, machine, median, record } = require('./support');

const FRAMES = 30;
const BUDGET_MICROSECONDS = 4;

async function measure(calls, milliseconds) {
  const { profile } = await record(['--interval', '1'], ['deep-stack.js', String(calls), String(milliseconds)]);
  const [{ totals, attributes }] = profile.recordings;
  const [hottest] = entriesIn(profile, 'atTheBottom').sort((a, b) => b.value - a.value);
  const frames = hottest.frames.filter(({ kind }) => kind !== 'inlined').length;
  return { clock: attributes.clock, frames, samples: totals.taken, microseconds: totals.handlerTime / totals.taken };
}

async function main(roundCount) {
  // Node's own frames count too, and their number depends on its version.
  const calls = Math.max(1, 1 + FRAMES - (await measure(1, 300)).frames);
  const rounds = [];
  while (rounds.length < roundCount) rounds.push(await measure(calls, 3000));

  const cost = median(rounds.map(({ microseconds }) => microseconds));
  console.log(machine());
  console.table(rounds.map((round) => ({ ...round, microseconds: Number(round.microseconds.toFixed(2)) })));
  console.log(`median of the means: ${cost.toFixed(2)} µs; budget: ${BUDGET_MICROSECONDS} µs`);
  if (!(cost <= BUDGET_MICROSECONDS)) process.exitCode = 1;
}

main(Number(process.argv[2] ?? 5));
