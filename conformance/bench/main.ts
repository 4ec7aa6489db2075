import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { type Command, USAGE, parseCommand } from './command-line.ts';
import { launch } from './harness/launch.ts';
import type { Result } from './harness/result.ts';
import { runScenario } from './harness/run.ts';
import { installUws } from './harness/uws-install.ts';
import { chart } from './report/chart.ts';
import { conditions, describeConditions } from './report/conditions.ts';
import { scenarioTable, targetsTable } from './report/markdown.ts';

async function save(path: string | undefined, content: string): Promise<void> {
  if (path === undefined) return;
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, content);
}

async function run(command: Command): Promise<void> {
  if (command.installUws) installUws();
  const setting = conditions(command.plan);
  console.log(describeConditions(setting));

  const results: Result[] = [];
  for (const scenario of command.scenarios) {
    const result = await runScenario(scenario, command.plan, launch);
    results.push(result);
    console.log(`\n${scenarioTable(result)}`);
    if (result.standings.some(({ status }) => status === 'failed')) process.exitCode = 1;
    // After each scenario, so that a run that is stopped keeps what it has.
    await save(command.json, `${JSON.stringify({ ...setting, results }, null, 2)}\n`);
    await save(command.chart, chart(results));
  }
  if (results.some(({ verdicts }) => verdicts.length > 0)) console.log(`\n${targetsTable(results)}`);
}

try {
  const command = parseCommand(process.argv.slice(2));
  if (command.help) console.log(USAGE);
  else await run(command);
} catch (error) {
  console.error(`${error instanceof Error ? error.message : String(error)}\nSee npm run bench -- --help`);
  process.exitCode = 2;
}
