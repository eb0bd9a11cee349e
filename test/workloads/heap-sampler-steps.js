// Takes the steps that its arguments name, with a heap sampler of its own. Prints what that one says keepArrays holds.
const { Session } = require('node:inspector');
const { keepArrays } = require('./keep-and-waste');

const [profctl, tool, ...names] = process.argv.slice(2);
const { memprof } = require(profctl);
const INTERVAL = 65536;

const sum = (values) => values.reduce((total, value) => total + value, 0);

function inspector() {
  const session = new Session();
  session.connect();
  const bytesIn = (node, isInside) => {
    const inside = isInside || node.callFrame.functionName === 'keepArrays';
    return (inside ? node.selfSize : 0) + sum(node.children.map((child) => bytesIn(child, inside)));
  };
  return {
    begin: () => session.post('HeapProfiler.startSampling', { samplingInterval: INTERVAL }),
    end: () => session.post('HeapProfiler.stopSampling', (_, { profile }) => console.log(bytesIn(profile.head))),
  };
}

function pprof() {
  const { heap } = require('@datadog/pprof');
  const bytesIn = (node, isInside) => {
    const inside = isInside || node.name === 'keepArrays';
    const own = inside ? sum(node.allocations.map(({ count, sizeBytes }) => count * sizeBytes)) : 0;
    return own + sum(node.children.map((child) => bytesIn(child, inside)));
  };
  return {
    begin: () => heap.start(INTERVAL, 64),
    end() {
      console.log(bytesIn(heap.v8Profile()));
      heap.stop();
    },
  };
}

const steps = {
  ...{ inspector, pprof }[tool](),
  start: () => memprof.start('memprof.bin', { interval: INTERVAL }),
  stop: () => memprof.stop(),
  keep() {
    for (let round = 0; round < 50; round++) keepArrays();
  },
};
for (const name of names) steps[name]();
