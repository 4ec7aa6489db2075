import { createStaticRoot } from '../harness/static-root.ts';
import type { Trial } from '../harness/trial.ts';
import { wage } from './campaign.ts';
import { bodies, frames } from './contents.ts';
import { cgiOutput, outsider, scgiRequests } from './gateways.ts';
import { fields, ranges, targets } from './heads.ts';
import { proxyHeaders } from './proxy-headers.ts';
import { streams } from './streams.ts';
import { uploads } from './uploads.ts';

export const fuzz: Trial = {
  id: 'fuzz',
  title: 'Mutated input causes no crash, hang or 500, and no quarrel with node:http',
  deadline: () => 1200,
  async run(run) {
    const outside = await outsider(run);
    const campaigns = [
      targets,
      fields,
      ranges,
      bodies,
      uploads,
      frames,
      await streams(run),
      proxyHeaders,
      scgiRequests,
      cgiOutput,
      ...outside.campaigns,
    ];
    const setup = { root: createStaticRoot(run), outside: outside.address };
    await run.checkEach(campaigns, setup, (campaign, server) => wage(campaign, run, server));
  },
};
