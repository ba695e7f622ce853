// What a cleaner of /tmp does to shared metrics. Windows lets nobody remove a mapped file, but an
// ended process's file is not mapped.
import fs from 'node:fs';
import { dirname } from 'node:path';
import { Counter, Gauge } from 'keelson/metrics';
import { describe, expect, test } from 'vitest';
import { cleanWithTmpfiles, hasNoTmpfiles } from '../support/neighbours.js';
import { sharedScratch, startMember } from '../support/sharing.js';
import { isWindows } from '../support/signals.js';
import { newManager, scrape } from './support.js';

const PATIENCE = { timeout: 20_000 };
const LOST = { code: 'ERR_KEELSON_SHARED_STATE_LOST' };

const member = (code) =>
  startMember(`globalThis.errors = [];
    DefaultMetricsManager.create({ shared: 'shop', onError: ({ code }) => errors.push({ code }) });
    globalThis.counter = new Counter('a', 'x');
    ${code}`);

/** This process has counted 1 in slot 0, and one that was killed 10 in slot 1. */
async function withEndedMember() {
  const { root, files } = sharedScratch();
  const own = newManager({ shared: 'shop' });
  const counter = new Counter('a', 'x', own.manager);
  counter.increment();
  await (await member('counter.increment(10)')).kill();
  const slot = (number) => files().find((path) => path.endsWith(`-${number}`));
  return { ...own, counter, root, slot };
}

/** The first scrape that does not ask for patience. */
async function settledScrape(manager) {
  let lines = [];
  const attempt = () => {
    try {
      lines = scrape(manager);
    } catch ({ code }) {
      return code;
    }
  };
  await expect.poll(attempt, PATIENCE).not.toBe('ESTALE');
  return lines.sort();
}

test.skipIf(hasNoTmpfiles)("systemd-tmpfiles leaves an ended process's totals", async () => {
  const { manager, root } = await withEndedMember();
  await cleanWithTmpfiles(root);
  expect(scrape(manager)).toEqual(['a_x_total 11']);
});

describe.each([
  ['removed', (path) => fs.rmSync(path)],
  ['emptied', (path) => fs.truncateSync(path)],
  ['overwritten', (path) => fs.writeFileSync(path, Buffer.alloc(65_536, 1))],
])("an ended process's file that is %s", (_, spoil) => {
  test('is reported once by the next process, which starts', async () => {
    const { manager, errors, slot } = await withEndedMember();
    spoil(slot(1));
    const next = await member('counter.increment(100)');
    expect([await next.ask('errors'), scrape(manager), errors]).toEqual([
      [LOST],
      ['a_x_total 101'],
      [],
    ]);
  });

  test('is reported once by the next scrape, which succeeds', async () => {
    const { manager, errors, slot } = await withEndedMember();
    const path = slot(1);
    spoil(path);
    expect([scrape(manager), scrape(manager)]).toEqual([['a_x_total 1'], ['a_x_total 1']]);
    const next = await member('counter.increment(100)');
    expect([await next.ask('errors'), scrape(manager)]).toEqual([[], ['a_x_total 101']]);
    expect(errors).toMatchObject([{ ...LOST, message: expect.stringContaining(path) }]);
  });
});

describe.skipIf(isWindows)('living processes', () => {
  test("keep an ended one's file from looking old", async () => {
    const { slot } = await withEndedMember();
    for (const path of [slot(1), `${dirname(slot(1))}/group`]) fs.utimesSync(path, 1e9, 1e9);
    await expect.poll(() => fs.statSync(slot(1)).mtimeMs, PATIENCE).toBeGreaterThan(1e12);
  });

  test('make their own file again, and no total falls meanwhile', async () => {
    const { manager, errors, slot } = await withEndedMember();
    const other = await member('counter.increment(100)');
    fs.rmSync(slot(1));
    expect(await settledScrape(manager)).toEqual(['a_x_total 111']);
    await other.ask('counter.increment(1000)');
    await other.kill();
    expect([scrape(manager), errors]).toEqual([['a_x_total 1111'], []]);
  });

  test('keep their totals and levels when the folder goes, and each reports it once', async () => {
    const { manager, errors, counter, slot } = await withEndedMember();
    const heir = await member("new Gauge('a', 'level').set(5)");
    await (await member('counter.increment(100)')).kill();
    new Gauge('a', 'level', manager).set(2);
    fs.rmSync(dirname(slot(0)), { recursive: true, maxRetries: 3 });
    const newcomer = await member('counter.increment(1000)');
    await expect.poll(() => errors, PATIENCE).toMatchObject([LOST]);
    expect(await settledScrape(manager)).toEqual(['a_level 7', 'a_x_total 1011']);
    counter.increment();
    new Counter('a', 'y', manager).increment();
    await heir.ask('counter.increment()');
    await expect.poll(() => heir.ask('errors'), PATIENCE).toEqual([LOST]);
    await heir.kill();
    expect(scrape(manager).sort()).toEqual(['a_level 2', 'a_x_total 1013', 'a_y_total 1']);
    expect([errors.length, await newcomer.ask('errors')]).toEqual([1, []]);
  });

  test('lose no update of a loop that never yields', async () => {
    const { files } = sharedScratch();
    const busy = await member("globalThis.fs = await import('node:fs')");
    const folder = dirname(files()[0]);
    const count = await busy.ask(`let count = 0;
      for (let round = 0; round < 3; round++) {
        fs.rmSync(${JSON.stringify(folder)}, { recursive: true, maxRetries: 3 });
        const isBack = () => fs.existsSync(${JSON.stringify(folder)}) &&
          fs.readdirSync(${JSON.stringify(folder)}).some((name) => /^\\d+-0$/.test(name));
        do for (let n = 0; n < 1e6; n++, count++) counter.increment(); while (!isBack());
        counter.increment(), count++;
      }
      count`);
    const { manager } = newManager({ shared: 'shop' });
    expect(await settledScrape(manager)).toEqual([`a_x_total ${count}`]);
  });
});
