import { chmodSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { runProgram } from '../../support/programs.js';
import { scratch } from '../../support/scratch.js';
import { hasNoTracing, startTraced } from '../../support/tracing.js';
import { bareObserver, IMPORTS, isWindows, modeOf, namesIn, setUmask } from '../support.js';

const ROTATED = 'app.log.20200101_000000';

// Windows has no POSIX modes.
test.skipIf(isWindows).each(['600', '640', '664'])(
  'a compressed log keeps mode %s',
  async (mode) => {
    setUmask(0o022);
    const { root, observer, open } = bareObserver({ [ROTATED]: 'secret\n' });
    chmodSync(join(root, ROTATED), mode);
    observer.enableCompression();
    open();
    await observer.flushAsync();
    expect(modeOf(join(root, `${ROTATED}.gz`))).toBe(mode);
  },
);

test.skipIf(hasNoTracing)('a compressed log is on the disk before its original goes', async () => {
  const cwd = scratch({ [ROTATED]: 'precious\n' });
  const { ended, calls } = startTraced(
    `${IMPORTS} await configureLogging({ file: 'app.log', compress: true }).flushAsync();`,
    { cwd },
  );
  expect(await ended).toMatchObject({ status: 0, stderr: '' });
  const original = join(cwd, ROTATED);
  // The log's thread may make a call of its own between two writes.
  const steps = calls().filter((call) => call.includes(ROTATED));
  expect(steps.filter((call, at) => call !== steps[at - 1])).toEqual([
    `lock ${original}.gz.tmp`,
    `write ${original}.gz.tmp`,
    `flush ${original}.gz.tmp`,
    `rename ${original}.gz`,
    `remove ${original}`,
  ]);
});

test('a compressed file that a power cut has emptied does not cost the original', async () => {
  const { root, observer, open } = bareObserver({ [ROTATED]: 'precious\n', [`${ROTATED}.gz`]: '' });
  for (const name of [ROTATED, `${ROTATED}.gz`]) utimesSync(join(root, name), 1.7e9, 1.7e9);
  observer.enableCompression();
  open();
  await observer.flushAsync();
  expect(namesIn(root)).not.toContain(ROTATED);
  expect(String(gunzipSync(readFileSync(join(root, `${ROTATED}.gz`))))).toBe('precious\n');
});

test('an unfinished file whose original is gone is cleared away', async () => {
  const cwd = scratch({ [`${ROTATED}.gz.tmp`]: 'half', 'other.gz.tmp': '' });
  await runProgram(
    `${IMPORTS} await configureLogging({ file: 'app.log', compress: true }).flushAsync();`,
    { cwd },
  );
  expect(namesIn(cwd)).toEqual(['app.log', 'other.gz.tmp']);
});
