// The moments of logrotate's copytruncate: it copies the log, flushes the copy, truncates the log,
// and may then compress the copy.
import fs from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { seededIntegers } from '../support/random.js';
import { setUp, take, watchGaps, watchPolls, writeAt } from './followers.js';

/** Makes the file anew until the clock has ticked since the log was made. */
async function writeCopy(path, data, minutes) {
  do {
    await setImmediate();
    fs.rmSync(`${path}.1`, { force: true });
    fs.writeFileSync(`${path}.1`, data);
  } while (fs.statSync(`${path}.1`).birthtimeMs <= fs.statSync(path).birthtimeMs);
  writeAt(`${path}.1`, data, minutes);
}

test.each([
  ['whole', '2\n3\n'],
  ['half-made', '2\n'],
])('a %s copy of a log that is not truncated yet gives no line twice', async (_, copied) => {
  const { path, follow, append } = setUp();
  const countGaps = watchGaps();
  writeAt(path, '1\n', 0);
  const follower = follow({ from: 'start' });
  await take(follower, 1);
  writeAt(`${path}.2`, '1\n', 1);
  writeAt(path, '2\n3\n', 2);
  await writeCopy(path, copied, 3);
  const lines = await take(follower, 2);
  append('4\n');
  expect([...lines, ...(await take(follower, 1)), countGaps()]).toEqual(['2', '3', '4', 0]);
});

test('a renamed file with the same lines as the new one is no such copy', async () => {
  const { path, follow } = setUp();
  writeAt(path, '1\n', 0);
  const follower = follow({ from: 'start' });
  await take(follower, 1);
  fs.renameSync(path, `${path}.2`);
  writeAt(`${path}.1`, 'ok\n', 1);
  writeAt(path, 'ok\nend\n', 2);
  expect(await take(follower, 3)).toEqual(['ok', 'ok', 'end']);
});

test.each([
  ['empty', '', 'a\nb\n'],
  ['half a line', 'a', 'a\nb\n'],
])('a log that was %s at the last poll goes on in its copy', async (_, seen, copied) => {
  const { path, follow } = setUp();
  writeAt(`${path}.1`, 'old\n', 0);
  writeAt(path, seen, 1);
  const polled = watchPolls();
  const lines = take(follow(), 1);
  await polled(1);
  fs.renameSync(`${path}.1`, `${path}.2`);
  writeAt(`${path}.1.gz`, gzipSync(copied), 1);
  writeAt(path, 'c\n', 2);
  expect(await lines).toEqual(['a']);
});

test('an old file that is written or compressed beside an empty log is not its copy', async () => {
  const { path, follow } = setUp();
  writeAt(`${path}.1`, 'old\n', 0);
  writeAt(path, '', 1);
  const polled = watchPolls();
  const lines = take(follow(), 1);
  await polled(1);
  writeAt(`${path}.1.gz`, gzipSync('old\nlate\n'), 2);
  fs.rmSync(`${path}.1`);
  writeAt(path, 'new\n', 3);
  expect(await lines).toEqual(['new']);
});

test("a position in a copy is found after its compression, which gives it the log's time", async () => {
  const { path, follow } = setUp();
  const countGaps = watchGaps();
  writeAt(path, '1\n', 0);
  const follower = follow({ from: 'start' });
  await take(follower, 1);
  writeAt(`${path}.1`, '1\n2\n3\n', 2);
  writeAt(path, '4\n', 3);
  await take(follower, 1);
  await follower.return();
  writeAt(`${path}.1.gz`, gzipSync('1\n2\n3\n'), 1);
  fs.rmSync(`${path}.1`);
  expect([await take(follow({ from: follower.position }), 1), countGaps()]).toEqual([['3'], 0]);
});

test('a position before the first line is found in a copy that has the time of the log', async () => {
  const { path, follow } = setUp();
  writeAt(path, '1\n', 0);
  const { position } = follow({ from: 'start' });
  writeAt(`${path}.1.gz`, gzipSync('1\n'), 0);
  writeAt(path, '2\n', 1);
  expect(await take(follow({ from: position }), 1)).toEqual(['1']);
});

test('a copy is read that was made in the tick in which the log was last found empty', async () => {
  const { path, follow } = setUp();
  writeAt(`${path}.1`, 'old\n', 0);
  writeAt(path, '', 1);
  const follower = follow({ from: 'start' });
  fs.renameSync(`${path}.1`, `${path}.2`);
  writeAt(`${path}.1`, '1\n', 1);
  writeAt(path, '2\n', 1);
  expect(await take(follower, 1)).toEqual(['1']);
  expect(await take(follower, 1)).toEqual(['2']);
});

test.each([1, 2, 3, 4, 5, 6])(
  'a follower that lags through many rotations gets each line once (seed %i)',
  async (seed) => {
    const random = seededIntegers(seed);
    const { path, follow } = setUp();
    const countGaps = watchGaps();
    const [written, looks] = [[], new Set()];
    let [text, copies, minutes, taken] = ['', 0, 0, 0];
    writeAt(path, text, minutes);
    const follower = follow({ from: 'start' });
    async function readUpTo(count) {
      for (; taken < count; taken++) expect(await take(follower, 1)).toEqual([written[taken]]);
    }

    for (let step = 0; step < 90; step++) {
      if (random(4) === 0) minutes++; // So several steps often share a tick of the clock.
      const action = random(3);
      if (action === 0) {
        await readUpTo(taken + random(written.length - taken + 1));
      } else if (action === 1) {
        written.push(`line ${written.length}`);
        text += `${written.at(-1)}\n`;
        // A log that is back at an earlier size and time looks unchanged until its next write.
        if (looks.has(`${text.length} ${minutes}`)) minutes++;
        looks.add(`${text.length} ${minutes}`);
        writeAt(path, text, minutes);
      } else {
        for (let count = copies++; count > 0; count--)
          fs.renameSync(`${path}.${count}`, `${path}.${count + 1}`);
        writeAt(`${path}.1`, text, minutes);
        text = '';
        writeAt(path, text, minutes);
      }
    }
    await readUpTo(written.length);
    expect(countGaps()).toBe(0);
  },
);
