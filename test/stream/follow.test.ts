import fs from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { followLines } from 'keelson';
import { expect, test } from 'vitest';
import { thrownBy } from '../support/errors.js';
import { countDescriptors, hasNoLinks, hasNoProc } from '../support/files.js';
import { runProgram, startProgram } from '../support/programs.js';
import { scratch } from '../support/scratch.js';
import { setUp, take, watchGaps, writeAt } from './followers.js';

/** Reads `count` lines and ends, as a program that saves its position would. */
async function positionAfter(follower, count) {
  await take(follower, count);
  await follower.return();
  return JSON.parse(JSON.stringify(follower.position));
}

test('it starts after the last whole line, or at the first', async () => {
  const { follow, append } = setUp('one\ntw');
  const [fromEnd, fromStart] = [follow(), follow({ from: 'start' })];
  append('o\nthree\n');
  expect(await take(fromEnd, 2)).toEqual(['two', 'three']);
  expect(await take(fromStart, 3)).toEqual(['one', 'two', 'three']);
});

test.each([
  ['UTF-8', {}, Buffer.from('\ufeffé😀\r\n\r\nb\rc\n')],
  ['UTF-16', {}, Buffer.from('\ufeffé😀\r\n\r\nb\rc\n', 'utf16le')],
  ['NUL', { lineEnd: 'nul' }, Buffer.from('é😀\0\0b\0c\0')],
])(
  'it waits for the rest of a line or a character, wherever %s is cut',
  async (_, options, bytes) => {
    const cuts = Array.from(bytes, async (_, cut) => {
      const { follow, append } = setUp(bytes.subarray(0, cut));
      const lines = take(follow({ from: 'start', ...options }), 4);
      // A second follower has seen a line of its own by the time that the first has read.
      await take(setUp('seen\n').follow({ from: 'start' }), 1);
      await setImmediate();
      append(bytes.subarray(cut));
      return lines;
    });
    for (const lines of await Promise.all(cuts)) expect(lines).toEqual(['é😀', '', 'b', 'c']);
  },
);

test('it has the encodings and limits of lines', async () => {
  const { follow } = setUp(Buffer.from('caf\xe9 au lait\n', 'latin1'));
  expect(await take(follow({ from: 'start', encoding: 'windows-1252' }), 1)).toEqual([
    'café au lait',
  ]);
  await expect(follow({ from: 'start' }).next()).rejects.toMatchObject({
    code: 'ERR_KEELSON_ENCODING',
  });
  await expect(
    follow({ from: 'start', encoding: 'latin1', maxLineLength: 5 }).next(),
  ).rejects.toMatchObject({ code: 'ERR_KEELSON_LINE_TOO_LONG' });
});

test('it waits for a missing file and its folder, and reads it from its start', async () => {
  const path = join(scratch(), 'logs', 'app.log');
  await using follower = followLines(path);
  const lines = take(follower, 2);
  await setImmediate();
  fs.mkdirSync(join(path, '..'));
  fs.writeFileSync(path, 'one\ntwo\n');
  expect(await lines).toEqual(['one', 'two']);
});

test('it finishes a renamed file, which its writer still has open, before the new one', async () => {
  const { path, follow, append } = setUp('one\n');
  const follower = follow({ from: 'start' });
  await take(follower, 1);
  const writer = fs.openSync(path, 'a');
  fs.renameSync(path, `${path}.old`);
  append('');
  fs.writeSync(writer, 'two\n');
  expect(await take(follower, 1)).toEqual(['two']);
  fs.writeSync(writer, 'three');
  fs.closeSync(writer);
  append('four\n');
  expect(await take(follower, 2)).toEqual(['three', 'four']);
});

test('it goes on after the file is removed and made again', async () => {
  const { path, follow, append } = setUp('one\n');
  const follower = follow({ from: 'start' });
  await take(follower, 1);
  append('two\n');
  // Wine keeps the name of an open file, as Windows did before version 10.
  if (hasNoLinks) fs.renameSync(path, `${path}.gone`);
  fs.rmSync(hasNoLinks ? `${path}.gone` : path);
  append('three\n');
  expect(await take(follower, 2)).toEqual(['two', 'three']);
});

test.each([
  ['shorter', 'new\n'],
  ['as long', 'new\nabc\n'],
  ['longer', 'new\nand much longer\n'],
])('it starts over after a truncation, if the file is then %s', async (_, content) => {
  const { path, follow } = setUp('one\ntwo\n');
  fs.utimesSync(path, 1e9, 1e9); // Two writes within one tick of the clock would have one time.
  const follower = follow({ from: 'start' });
  await take(follower, 2);
  fs.writeFileSync(path, content);
  expect(await take(follower, 1)).toEqual(['new']);
});

test("after logrotate's copytruncate it takes the unread lines from the copy", async () => {
  const { path, follow, append } = setUp('one\n');
  const follower = follow({ from: 'start' });
  await take(follower, 1);
  append('two\n');
  fs.copyFileSync(path, `${path}.1`);
  fs.writeFileSync(path, 'three\n');
  expect(await take(follower, 2)).toEqual(['two', 'three']);
});

test('a position after any line gives exactly the rest', async () => {
  const lines = Array.from({ length: 40 }, (_, n) => `é${n}`.repeat(n % 5 ? n : 0));
  for (const encoding of ['utf8', 'utf16le']) {
    const { follow } = setUp(Buffer.from(`\ufeff${lines.join('\r\n')}\r\n`, encoding));
    for (let count = 0; count < lines.length; count++) {
      const from = await positionAfter(follow({ from: 'start' }), count);
      expect(await take(follow({ from }), lines.length - count)).toEqual(lines.slice(count));
    }
  }
});

test.for(['position-1', 'position-2', 'position-3'])(
  'the fixture %s leads to its line, in a file that has another id by now',
  async (name) => {
    const from = JSON.parse(fs.readFileSync(new URL(`fixtures/${name}.json`, import.meta.url)));
    const { follow } = setUp(Array.from({ length: 200 }, (_, n) => `line ${n}\n`).join(''));
    const gaps = watchGaps();
    const follower = follow({ from });
    expect(await take(follower, 1)).toEqual(['line 150']);
    expect([follower.position.version, gaps()]).toEqual([3, 0]);
  },
);

test.for([
  ['a banner is not taken for the new log', 'starting\n', ['rotated', 'starting', 'live'], 1],
  ['much text is, whatever the times say', `${'x'.repeat(1024)}\n`, ['live'], 0],
])('after a rotation, a lost file that began with %s', async ([, start, expected, warnings]) => {
  const { path, follow } = setUp();
  writeAt(path, start, 0);
  const from = { ...(await positionAfter(follow({ from: 'start' }), 1)), id: '0:0' };
  writeAt(`${path}.1`, 'rotated\n', 1);
  writeAt(path, `${start}live\n`, 2);
  const gaps = watchGaps();
  expect([await take(follow({ from }), expected.length), gaps()]).toEqual([expected, warnings]);
});

test('a position of a newer format is refused', () => {
  const { follow } = setUp('');
  const from = { ...follow().position, version: 4 };
  expect(() => follow({ from })).toThrow(/options\.from\.version.*a newer Keelson/);
});

test('a position is found again after rotations and compression', async () => {
  const { path, follow, append } = setUp('one\ntwo\n');
  fs.writeFileSync(`${path}.3`, 'long ago\n');
  fs.utimesSync(`${path}.3`, 1e9, 1e9);
  const from = await positionAfter(follow({ from: 'start' }), 1);
  fs.writeFileSync(`${path}.2.gz`, gzipSync(fs.readFileSync(path)));
  fs.rmSync(path);
  fs.writeFileSync(`${path}.1`, 'three\n');
  append('four\n');
  expect(await take(follow({ from }), 3)).toEqual(['two', 'three', 'four']);
});

test('a position whose file is gone gives a warning, and all of the new file', async () => {
  const { root, path, follow } = setUp('one\ntwo\n');
  const from = await positionAfter(follow({ from: 'start' }), 1);
  fs.writeFileSync(path, 'another file\n');
  const ended = await runProgram(
    `import { followLines } from 'keelson';
    for await (const line of followLines('app.log', { from: ${JSON.stringify(from)} })) { console.log(line); break; }`,
    { cwd: root },
  );
  expect(ended).toMatchObject({
    status: 0,
    stdout: 'another file\n',
    stderr: expect.stringContaining('KEELSON_FOLLOW_GAP'),
  });
});

test('a position that is none, and a directory, are refused', async () => {
  const { root, follow } = setUp('');
  for (const from of ['beginning', 5, null, { offset: 0 }]) {
    expect(thrownBy(() => follow({ from })).code).toBe('ERR_INVALID_ARG_VALUE');
  }
  await expect(async () => followLines(root).next()).rejects.toMatchObject({ code: 'EISDIR' });
});

test('an abort throws its reason, and disposal ends a wait', async () => {
  const { follow } = setUp('');
  const controller = new AbortController();
  const aborted = follow({ signal: controller.signal }).next();
  controller.abort('enough');
  await expect(aborted).rejects.toBe('enough');
  const follower = follow();
  const waiting = follower.next();
  await follower[Symbol.asyncDispose]();
  expect((await waiting).done).toBe(true);
});

test.skipIf(hasNoProc)('leaving the loop closes the file', async () => {
  const { follow } = setUp('one\ntwo\n');
  for await (const _ of follow({ from: 'start' })) break;
  const before = countDescriptors();
  for await (const _ of follow({ from: 'start' })) break;
  expect(countDescriptors()).toBe(before);
});

test("a worker's end closes no descriptor that has taken the number of a followed file", async () => {
  const { root } = setUp('one\n');
  const code = `import fs from 'node:fs';
    import { once } from 'node:events';
    import { isMainThread, parentPort, Worker } from 'node:worker_threads';
    import { followLines } from 'keelson';
    if (isMainThread) {
      const worker = new Worker(new URL(import.meta.url));
      await once(worker, 'message');
      const descriptors = Array.from({ length: 8 }, () => fs.openSync('app.log'));
      await worker.terminate();
      console.log(descriptors.map((fd) => fs.fstatSync(fd).size).join(''));
    } else {
      for await (const _ of followLines('app.log', { from: 'start' })) break;
      parentPort.on('message', () => {}).postMessage('done');
    }`;
  expect(await runProgram(code, { cwd: root })).toMatchObject({ stdout: '44444444\n', stderr: '' });
});

test.each([false, true])(
  "every record of Keelson's rotating log comes once, through restarts, with compress %s",
  async (compress) => {
    const COUNT = 60_000;
    const { root, follow } = setUp();
    let follower = follow({ from: 'start' });
    const writer = startProgram(
      `import { configureLogging, getLogger } from 'keelson/log';
      const manager = configureLogging({ file: 'app.log', rotation: { kilobytes: 100 }, compress: ${compress} });
      for (let n = 0; n < ${COUNT}; n++) {
        getLogger().info({ n });
        if (n % 500 === 0) await new Promise((resolve) => setTimeout(resolve, 5));
      }
      await manager.flushAsync();`,
      { cwd: root },
    );
    for (let n = 0; n < COUNT; n++) {
      if (n % 7001 === 7000) follower = follow({ from: await positionAfter(follower, 0) });
      const { value } = await follower.next();
      if (JSON.parse(value).n !== n) expect.fail(`Record ${n} is ${value}`);
    }
    expect(await writer.ended).toMatchObject({ status: 0, stderr: '' });
    expect(fs.readdirSync(root).length).toBeGreaterThan(20);
  },
);
