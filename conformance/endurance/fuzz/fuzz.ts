import { createSite } from '../harness/site.ts';
import type { Trial } from '../harness/trial.ts';
import { wage } from './campaign.ts';
import { bodies, frames } from './contents.ts';
import { cgiOutput, outsider, scgiRequests } from './gateways.ts';
import { fields, ranges, targets } from './heads.ts';
import { streams } from './streams.ts';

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
      frames,
      await streams(run),
      scgiRequests,
      cgiOutput,
      ...outside.campaigns,
    ];
    const setup = { root: createSite(run), outside: outside.address };
    await run.checkEach(campaigns, setup, (campaign, server) => wage(campaign, run, server));
  },
};
