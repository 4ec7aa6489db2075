import { replyFaults } from './reply-faults.ts';
import { requestFaults } from './request-faults.ts';
import { modelServer } from './server.ts';

const faults = Object.entries({ ...requestFaults, ...replyFaults });

export const http = {
  // The timeout is for the checks that wait for one.
  sound: modelServer({ timeout: 2000 }),
  faulty: Object.fromEntries(faults.map(([id, fault]) => [id, modelServer(fault)])),
};
