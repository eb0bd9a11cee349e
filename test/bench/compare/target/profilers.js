// Each entry starts a profiler, and returns a function that stops it and gives its number of samples.
// profctl's own count is in intervals, so the samples that it really took are read from its file afterwards.
const { Session } = require('node:inspector');

const floor = require(`${process.cwd()}/floor.node`);
const HEAP_INTERVAL = 512 * 1024;
const HEAP_DEPTH = 64;

const profctl = (options) => (path) => {
  const { sysprof } = require('../../../..');
  sysprof.start({ mode: 'C', path, ...options });
  return () => sysprof.stop();
};

function v8(_, keep) {
  const session = new Session();
  // A session on the program's own thread answers before `post` returns.
  const post = (method, parameters) => {
    let answer;
    session.post(`Profiler.${method}`, parameters, (error, result) => {
      answer = { error, result };
    });
    if (answer.error) throw answer.error;
    return answer.result;
  };
  session.connect();
  post('enable');
  post('setSamplingInterval', { interval: 1000 });
  post('start');
  return () => {
    const { profile } = post('stop');
    session.disconnect();
    keep(profile);
    return profile.samples.length;
  };
}

const datadog = (intervalMicros, memory) => () => {
  const { heap, time } = require('@datadog/pprof');
  time.start({ intervalMicros });
  if (memory) heap.start(HEAP_INTERVAL, HEAP_DEPTH);
  return () => {
    if (memory) heap.stop();
    return time.stop().sample.reduce((total, { value }) => total + Number(value[0]), 0);
  };
};

const PROFILERS = {
  control: () => () => 0,
  floor() {
    if (!floor.start()) throw new Error('the kernel refuses perf events; lower kernel.perf_event_paranoid to 2');
    return floor.stop;
  },
  profctl: profctl({ interval: 1 }),
  'profctl-10kHz': profctl({ interval: 0.1 }),
  'profctl-100Hz': profctl({ interval: 10 }),
  'profctl-100Hz-memory': profctl({ interval: 10, memory: true }),
  'open-recording'() {
    floor.switchRecording(1);
    return () => floor.switchRecording(0);
  },
  'listing-floor'() {
    require(`${process.cwd()}/listing.node`).listCode();
    return () => 0;
  },
  v8,
  datadog: datadog(1000, false),
  // Its clock is the wall's, and the server under test gets half a core.
  'datadog-100Hz-memory': datadog(20000, true),
};

module.exports = { floor, PROFILERS };
