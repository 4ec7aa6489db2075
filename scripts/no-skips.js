/** A vitest reporter that fails the run when a test did not run, whether by `skip`, `skipIf`, `runIf` or `todo`. */
export const noSkips = {
  onTestRunEnd(modules) {
    const skipped = modules.flatMap((module) => [...module.children.allTests('skipped')]);
    if (skipped.length === 0) return;
    const lines = skipped.map((test) => `  ${test.module.relativeModuleId} > ${test.fullName}\n`);
    process.stderr.write(`CI may not skip tests, and these did not run:\n${lines.join('')}`);
    process.exitCode = 1;
  },
};
