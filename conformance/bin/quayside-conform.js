#!/usr/bin/env node
import { main } from '../dist/cli/main.js';

// A reader that leaves early, such as `head`, is no reason to stop or to change the exit code.
process.stdout.on('error', (error) => {
  if (error.code !== 'EPIPE') throw error;
});
process.exitCode = await main(process.argv.slice(2), process);
