import { availableParallelism, cpus, release, totalmem, type } from 'node:os';
import { type Command, USAGE, parseCommand } from './command-line.ts';
import { type CaseResult, runTrial } from './harness/trial.ts';

function print({ name, passed, detail }: CaseResult): void {
  console.log(`  ${passed ? 'ok  ' : 'FAIL'} ${name}: ${detail.replaceAll('\n', '\n       ')}`);
}

async function run({ trials, plan }: Command): Promise<void> {
  const memory = Math.round(totalmem() / 2 ** 30);
  console.log(`${cpus()[0]?.model}, ${availableParallelism()} cores, ${memory} GiB, ${type()} ${release()}.`);
  console.log(`Node.js ${process.versions.node}, seed ${plan.seed}, ${plan.short ? 'short' : 'full'} form.`);

  const findings: CaseResult[] = [];
  for (const trial of trials) {
    console.log(`\n${trial.id}: ${trial.title}`);
    findings.push(...(await runTrial(trial, plan, print)));
  }
  if (findings.length === 0) throw new Error(`No case of those trials has "${plan.only}" in its name`);
  const failed = findings.filter(({ passed }) => !passed).length;
  console.log(`\n${findings.length - failed} passed, ${failed} failed.`);
  if (failed > 0) process.exitCode = 1;
}

try {
  const command = parseCommand(process.argv.slice(2));
  if (command.help) console.log(USAGE);
  else await run(command);
} catch (error) {
  console.error(`${error instanceof Error ? error.message : String(error)}\nSee npm run endurance -- --help`);
  process.exitCode = 2;
}
