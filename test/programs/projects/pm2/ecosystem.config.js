// The limits are generous, so that a busy machine changes nothing.
const patient = { wait_ready: true, listen_timeout: 60_000, kill_timeout: 60_000 };

module.exports = {
  apps: [
    { name: 'web', script: 'web.js', exec_mode: 'cluster', instances: 1, ...patient },
    { name: 'queue', script: 'queue.js', exec_mode: 'fork', ...patient },
  ],
};
