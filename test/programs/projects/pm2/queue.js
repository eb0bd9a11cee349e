console.log('waiting for jobs');
process.on('message', () => {});
process.on('SIGINT', () => process.exit());
process.send('ready');
