// What a cleaner of /tmp does to permits and rates. Windows lets nobody remove a mapped file.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { TimedSemaphore, Turnstile } from 'keelson';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { cleanWithTmpfiles, hasNoTmpfiles } from '../support/neighbours.js';
import { moduleFile, projectRoot } from '../support/programs.js';
import { scratch } from '../support/scratch.js';
import { sharedScratch, startMember } from '../support/sharing.js';
import { isWindows } from '../support/signals.js';

const PATIENCE = { timeout: 20_000 };
const LOST = 'ERR_KEELSON_SHARED_STATE_LOST';

function open(Class, ...args) {
  const object = Class.open('name', ...args);
  onTestFinished(() => object[Symbol.dispose]());
  return object;
}

const holder = (count, taken) =>
  startMember(`globalThis.semaphore = TimedSemaphore.open('name', ${count});
    globalThis.permits = Array.from({ length: ${taken} }, () => semaphore.acquire())`);

function watchWarnings() {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.map(([{ code }]) => code);
}

const remove = (path) => fs.rmSync(path, { recursive: true, maxRetries: 3 });

test.skipIf(hasNoTmpfiles)('systemd-tmpfiles leaves the state', async () => {
  const { root, files } = sharedScratch();
  open(TimedSemaphore, 1);
  const state = files();
  fs.writeFileSync(`${state[0]}.other`, '');
  await cleanWithTmpfiles(root);
  expect(files()).toEqual(state);
});

describe.skipIf(isWindows)('a semaphore', () => {
  test('does not look old to a cleaner that goes by age', async () => {
    const { files } = sharedScratch();
    open(TimedSemaphore, 1);
    const [path] = files();
    fs.utimesSync(path, 1e9, 1e9);
    await expect.poll(() => fs.statSync(path).mtimeMs, PATIENCE).toBeGreaterThan(1e12);
  });

  test.each([0, 1, 2, 3])(
    'counts held permits again after a removal %i levels above its file, and warns once',
    async (levels) => {
      const { files } = sharedScratch();
      const warnings = watchWarnings();
      const semaphore = open(TimedSemaphore, 5);
      const own = semaphore.acquire();
      const [idle, busy] = [await holder(5, 2), await holder(5, 1)];
      await busy.ask(
        'void setImmediate(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0))',
      );
      let [path] = files();
      for (let level = 0; level < levels; level++) path = dirname(path);
      remove(path);
      await expect.poll(warnings, PATIENCE).toEqual([LOST]);
      await expect.poll(() => semaphore.currentCount(), PATIENCE).not.toBe(0);
      const counts = [semaphore.currentCount()];
      for (const release of [own.release.bind(own), () => idle.ask('permits[0].release()')]) {
        await release();
        counts.push(semaphore.currentCount());
      }
      await busy.kill();
      await expect.poll(() => semaphore.currentCount(), PATIENCE).toBe(4);
      expect([counts, warnings()]).toEqual([[1, 2, 3], [LOST]]);
    },
  );

  test('gives a newcomer none of the permits that are held in the removed file', async () => {
    const { files } = sharedScratch();
    const other = await holder(1, 1);
    remove(dirname(files()[0]));
    const semaphore = open(TimedSemaphore, 1);
    expect(semaphore.acquire({ timeout: 0 })).toBeUndefined();
    const waiting = semaphore.acquireAsync();
    await expect.poll(() => other.output.stderr, PATIENCE).toMatch(LOST);
    expect(semaphore.acquire({ timeout: 0 })).toBeUndefined();
    await other.ask('permits[0].release()');
    (await waiting).release();
    expect(semaphore.currentCount()).toBe(1);
  });

  test.each([
    ['posted', 'semaphore.post(4)', 7],
    ['used up', 'semaphore.wait(), semaphore.wait()', 1],
  ])('keeps what an ended process has %s, once', async (_, change, expected) => {
    const { files } = sharedScratch();
    const members = [await holder(3, 0), await holder(3, 0)];
    const ended = await holder(3, 0);
    await ended.ask(change);
    await ended.kill();
    remove(dirname(files()[0]));
    for (const { output } of members)
      await expect.poll(() => output.stderr, PATIENCE).toMatch(LOST);
    expect(open(TimedSemaphore, 3).currentCount()).toBe(expected);
  });

  test('keeps a post that a passing process makes before the others are back', async () => {
    const { files } = sharedScratch();
    const other = await holder(0, 0);
    other.child.kill('SIGSTOP');
    remove(dirname(files()[0]));
    const passing = TimedSemaphore.open('name', 0);
    passing.post();
    passing[Symbol.dispose]();
    other.child.kill('SIGCONT');
    await expect.poll(() => other.output.stderr, PATIENCE).toMatch(LOST);
    expect(await other.ask('semaphore.currentCount()')).toBe(1);
  });

  test('waits for holders also in a folder that only its owner can write, as /run is', async () => {
    fs.mkdirSync(join(projectRoot, '.cache'), { recursive: true });
    const parent = scratch({}, join(projectRoot, '.cache'));
    fs.chmodSync(parent, 0o755);
    vi.stubEnv('KEELSON_SHARED_DIR', parent);
    onTestFinished(() => vi.unstubAllEnvs());
    await holder(1, 1);
    remove(join(parent, fs.readdirSync(parent)[0]));
    expect(open(TimedSemaphore, 1).tryWait()).toBe(false);
  });

  test('goes on without a suspended holder, whose permit counts again when it is back', async () => {
    const { files } = sharedScratch();
    const other = await holder(1, 1);
    other.child.kill('SIGSTOP');
    remove(dirname(files()[0]));
    const semaphore = open(TimedSemaphore, 1);
    const permit = await semaphore.acquireAsync();
    other.child.kill('SIGCONT');
    await expect.poll(() => other.output.stderr, PATIENCE).toMatch(LOST);
    permit.release();
    expect([semaphore.currentCount(), semaphore.tryWait()]).toEqual([0, false]);
    await other.ask('permits[0].release()');
    expect(semaphore.currentCount()).toBe(1);
  });

  test('throws while its new folder is open to others, and not afterwards', async () => {
    const { files } = sharedScratch();
    const other = await holder(2, 1);
    const folder = dirname(files()[0]);
    fs.chmodSync(folder, 0o755);
    remove(files()[0]);
    const count = () => other.ask('try { semaphore.currentCount() } catch ({ code }) { code }');
    await expect.poll(count, PATIENCE).toBe('EACCES');
    fs.chmodSync(folder, 0o700);
    expect(await count()).toBe(1);
  });
});

test.skipIf(isWindows)('a turnstile keeps its schedule through a removal', async () => {
  const { files } = sharedScratch();
  const warnings = watchWarnings();
  const turnstile = open(Turnstile, 0.01);
  turnstile.waitTurn();
  remove(dirname(files()[0]));
  await expect.poll(warnings, PATIENCE).toEqual([LOST]);
  const other = await startMember('');
  const delay = await other.ask("Turnstile.open('name', 0.01).waitTurn({ sleep: false })");
  const delays = [delay, turnstile.waitTurn({ sleep: false })];
  expect(delays.map((each) => Math.round(each / 100_000))).toEqual([1, 2]);
});

const canMount = process.platform === 'linux' && spawnSync('unshare', ['-rm', 'true']).status === 0;

test.runIf(canMount).each([
  ['size=4k', 'ENOSPC', 'KEELSON_SHARED_DIR', "TimedSemaphore.open('name', 1)"],
  ['size=4k', 'ENOSPC', 'KEELSON_SHARED_DIR', "new MetricsManager({ shared: 'name' })"],
  ['nr_inodes=3', 'ENOSPC', 'KEELSON_SHARED_DIR', "Turnstile.open('name', 1)"],
  ['ro', 'EROFS', 'KEELSON_SHARED_DIR', "Turnstile.open('name', 1)"],
  [
    'ro',
    'EROFS',
    'SOCKDIR',
    "new PipeControlChannel(() => {}).start(PipeUtil.makeCanonicalName('a'))",
  ],
])('on a mount with %s, %s names the folder and %s: %s', (option, code, variable, opening) => {
  const folder = scratch();
  const program = moduleFile(`import { TimedSemaphore, Turnstile } from 'keelson';
    import { PipeControlChannel, PipeUtil } from 'keelson/control';
    import { MetricsManager } from 'keelson/metrics';
    try { ${opening} } catch ({ message }) { console.log(message) }`);
  const line = `mount -t tmpfs -o ${option} none "$2" && ${variable}="$2" "$0" "$1"`;
  const { stdout } = spawnSync('unshare', [
    '-rm',
    'sh',
    '-c',
    line,
    process.execPath,
    program,
    folder,
  ]);
  expect(`${stdout}`).toMatch(new RegExp(`^${code}: .*set ${variable} .*'${folder}/`));
});
