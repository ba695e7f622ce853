// The rarer ways in which a followed file is rotated.
import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { BECOME_NOBODY, hasNoLinks } from '../support/files.js';
import { isShortRun } from '../support/lengths.js';
import { runProgram } from '../support/programs.js';
import { isWindows } from '../support/signals.js';
import { setUp, take, watchGaps, watchPolls, writeAt } from './followers.js';

test('a slow follower warns when retention has removed what it was to read', async () => {
  const { path, follow } = setUp();
  const countGaps = watchGaps();
  writeAt(path, '1\n', 0);
  const follower = follow({ from: 'start' });
  expect(await take(follower, 1)).toEqual(['1']);
  fs.renameSync(path, `${path}.gone`);
  fs.rmSync(`${path}.gone`);
  writeAt(`${path}.1`, '3\n', 2);
  writeAt(path, '4\n', 3);
  expect([await take(follower, 2), countGaps()]).toEqual([['3', '4'], 1]);
});

test('a position in an empty log goes on in the copy that copytruncate has made', async () => {
  const { path, follow } = setUp();
  writeAt(`${path}.2`, 'old\n', 0);
  writeAt(path, '', 0);
  const { position } = follow();
  writeAt(`${path}.1`, 'a\nb\n', 1);
  writeAt(path, 'c\n', 2);
  expect(await take(follow({ from: position }), 1)).toEqual(['a']);
  expect(await take(follow({ from: position }), 3)).toEqual(['a', 'b', 'c']);
});

test("'start' is the log's own start, even if a rotated file is newer", async () => {
  const { path, follow } = setUp();
  writeAt(path, 'own\n', 0);
  writeAt(`${path}.1`, 'old\n', 1);
  expect(await take(follow({ from: 'start' }), 1)).toEqual(['own']);
});

test('numbers that count upwards do not bring old files back', async () => {
  const { path, follow } = setUp();
  writeAt(path, '0\n', 0);
  const follower = follow({ from: 'start' });
  const lines = await take(follower, 1);
  for (const number of [1, 2, 3]) {
    fs.renameSync(path, `${path}.${number}`);
    writeAt(path, `${number}\n`, number);
    lines.push(...(await take(follower, 1)));
  }
  expect(lines).toEqual(['0', '1', '2', '3']);
});

/** A position after the line '1' of a log that holds '1' and '2'. */
async function positionInFirst({ path, follow }) {
  writeAt(path, '1\n2\n', 0);
  const follower = follow({ from: 'start' });
  await take(follower, 1);
  await follower.return();
  return follower.position;
}

test('a new log that gets the identity of the compressed file being read is still new', async () => {
  const { path, follow } = setUp();
  const from = await positionInFirst({ path, follow });
  writeAt(`${path}.1.gz`, gzipSync('1\n2\n'), 0);
  fs.rmSync(path);
  const follower = follow({ from });
  expect(await take(follower, 1)).toEqual(['2']);
  fs.renameSync(`${path}.1.gz`, path);
  writeAt(path, '3\n', 1);
  expect(await take(follower, 1)).toEqual(['3']);
});

test('a compressed file that is cut short is a gap, and not the end', async () => {
  const { path, follow } = setUp();
  const countGaps = watchGaps();
  const from = await positionInFirst({ path, follow });
  fs.renameSync(path, `${path}.2`);
  writeAt(`${path}.1.gz`, gzipSync('3\n').subarray(0, 11), 1);
  writeAt(path, '4\n', 2);
  expect([await take(follow({ from }), 2), countGaps()]).toEqual([['2', '4'], 1]);
});

test.each([true, false])(
  'the hole that a truncation leaves before a writer is skipped; seen empty: %s',
  async (isSeenEmpty) => {
    const { path, follow } = setUp();
    const fd = fs.openSync(path, 'w');
    onTestFinished(() => fs.closeSync(fd));
    fs.writeSync(fd, 'first\n');
    const follower = follow({ from: 'start' });
    await take(follower, 1);
    fs.truncateSync(path);
    const next = follower.next();
    if (isSeenEmpty) {
      // A follower sets a timer only once it has read all that there is.
      const timers = vi.spyOn(globalThis, 'setTimeout');
      onTestFinished(() => timers.mockRestore());
      const isIdle = () => follower.position.offset === 0 && timers.mock.calls.length > 0;
      await vi.waitUntil(isIdle, { timeout: 30_000 });
    }
    fs.writeSync(fd, 'second\n');
    expect((await next).value).toBe('second');
  },
);

test('that hole is also skipped if it appears during a read', async () => {
  const { path, follow } = setUp();
  const lines = new Set();
  // About one round in twenty has the write land between the start of the read and its end.
  for (let round = 0; round < (isShortRun ? 20 : 200); round++) {
    const fd = fs.openSync(path, 'w');
    fs.writeSync(fd, 'first\n');
    const follower = follow({ from: 'start' });
    await take(follower, 1);
    fs.truncateSync(path);
    const next = follower.next();
    while (follower.position.offset !== 0) await new Promise(setImmediate);
    fs.writeSync(fd, 'second\n');
    fs.closeSync(fd);
    lines.add((await next).value);
    await follower.return();
  }
  expect([...lines]).toEqual(['second']);
});

test.skipIf(hasNoLinks)('a dead link with the name of a rotated file is passed over', async () => {
  const { path, follow } = setUp('1\n');
  fs.symlinkSync('nowhere', `${path}.9`);
  expect(await take(follow({ from: 'start' }), 1)).toEqual(['1']);
});

// Windows has no POSIX modes.
test.skipIf(isWindows)('a new log may be unreadable for as long as it is empty', async () => {
  const { root } = setUp();
  fs.chmodSync(root, 0o777);
  const ended = await runProgram(
    `import fs from 'node:fs'; import { FilesystemUtil, followLines } from 'keelson'; ${BECOME_NOBODY}
    fs.writeFileSync('app.log', '1\\n');
    const lines = followLines('app.log', { from: 'start' });
    const show = () => lines.next().then(({ value }) => value, ({ code }) => code).then(console.log);
    const rotate = (text) => {
      fs.renameSync('app.log', 'app.log.1');
      fs.writeFileSync('app.log', text, { mode: 0 });
    };
    await show();
    rotate('');
    const { setTimeout } = globalThis;
    globalThis.setTimeout = (...args) => {
      globalThis.setTimeout = setTimeout;
      fs.chmodSync('app.log', 0o600);
      fs.appendFileSync('app.log', '2\\n');
      return setTimeout(...args);
    };
    await show();
    rotate('3\\n');
    await show();`,
    { cwd: root },
  );
  expect(ended).toMatchObject({ stdout: '1\n2\nEACCES\n', stderr: '' });
});

test.each(['empty', 'missing'])(
  'the folder is not listed at each poll while the log is %s',
  async (state) => {
    const { path, follow } = setUp();
    const from = await positionInFirst({ path, follow });
    if (state === 'missing') fs.rmSync(path);
    else {
      fs.renameSync(path, `${path}.2`);
      writeAt(path, '', 1);
    }
    watchGaps();
    const follower = follow({ from });
    if (state === 'empty') await take(follower, 1);
    const polled = watchPolls();
    const lines = take(follower, 1);
    await polled(9);
    const listings = vi.spyOn(fs, 'readdirSync');
    onTestFinished(() => listings.mockRestore());
    await polled(15);
    expect(listings.mock.calls.length).toBeLessThan(4);
    writeAt(`${path}.1`, '3\n', 2);
    expect(await lines).toEqual(['3']);
  },
);

test('files that were rotated within one tick of the clock come in the order of their names', async () => {
  const { path, follow } = setUp();
  writeAt(path, '0\n', 0);
  const follower = follow({ from: 'start' });
  await take(follower, 1);
  fs.renameSync(path, `${path}.20300101_115958`);
  const stamps = ['115959', '115959_999', '115959_1000', '120000', '120000_001'];
  for (const stamp of stamps) writeAt(`${path}.20300101_${stamp}`, `${stamp}\n`, 1);
  writeAt(path, 'live\n', 1);
  expect(await take(follower, stamps.length + 1)).toEqual([...stamps, 'live']);
});
