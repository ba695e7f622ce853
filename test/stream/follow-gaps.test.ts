// What a follower finds among other programs' rotated files, and when it warns of a gap.
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { countDescriptors, hasNoLinks, hasNoProc, isWine } from '../support/files.js';
import { scratch } from '../support/scratch.js';
import { isWindows } from '../support/signals.js';
import { setUp, take, watchGaps, watchPolls, writeAt } from './followers.js';

/** A follower that has read all of a log, the line '0', or one that goes on from its position. */
async function afterFirstLine(kind) {
  const { root, path, follow, append } = setUp();
  const countGaps = watchGaps();
  writeAt(path, '0\n', 0);
  const first = follow({ from: 'start' });
  await take(first, 1);
  if (kind === 'restarted') await first.return();
  const follower = kind === 'restarted' ? follow({ from: first.position }) : first;
  const expectRest = async (lines, gaps) =>
    expect([await take(follower, lines.length), countGaps()]).toEqual([lines, gaps]);
  return { root, path, follow, append, follower, expectRest, at: (name) => join(root, name) };
}

function holdClock() {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
}

describe.each(['slow', 'restarted'])('a %s follower', (kind) => {
  test.each([
    ['app.3.log', 'app.2.log.gz', 'app.1.log'],
    ['app-20300101.log', 'app-20300102.log.gz', 'app-20300103.log'],
    ['app.2030-01-01.9.log', 'app.2030-01-01.10.log.gz', 'app.2030-01-02.0.log'],
    [
      'app__2030-01-01_00-00-00.log',
      'app__2030-01-01_01-00-00.log',
      'app__2030-01-01_02-00-00.log',
    ],
    [
      'app-2030-01-01T10-00-00.000.log',
      'app-2030-01-01T10-00-00.500.log',
      'app-2030-01-01T11-00-00.000.log',
    ],
    ['app.log.2', 'app.log.1', 'app.log-20300101'],
    ['old/app.log.3', 'old/app.log.2.gz', 'old/app.log.1'],
  ])('reads %s, %s and %s', async (own, ...later) => {
    const { path, at, expectRest } = await afterFirstLine(kind);
    fs.mkdirSync(at('old'));
    fs.renameSync(path, at(own));
    for (const [index, name] of later.entries()) {
      const text = `${index + 1}\n`;
      writeAt(at(name), name.endsWith('.gz') ? gzipSync(text) : text, index + 1);
    }
    writeAt(path, '3\n', 3);
    await expectRest(['1', '2', '3'], 0);
  });

  // Wine gives a file's last write as its time of creation.
  test.skipIf(isWine).each([
    ['app.log-20300101', 'app.log-20300102'],
    ['app.log.2.gz', 'app.log.1'],
  ])('reads %s before %s, even if a late writer has made it the newer', async (own, next) => {
    const { path, at, expectRest } = await afterFirstLine(kind);
    fs.renameSync(path, at('moved'));
    fs.appendFileSync(at('moved'), 'late\n');
    if (own.endsWith('.gz')) fs.writeFileSync(at(own), gzipSync('0\nlate\n'));
    else fs.renameSync(at('moved'), at(own));
    fs.rmSync(at('moved'), { force: true });
    await setTimeout(20); // So that the next file is younger on any clock.
    writeAt(at(next), '1\n', 1);
    writeAt(path, '2\n', 2);
    await expectRest(['late', '1', '2'], 0);
  });

  test('goes from an archived file to a later one beside the log', async () => {
    const { path, at, expectRest } = await afterFirstLine(kind);
    fs.mkdirSync(at('archive'));
    fs.renameSync(path, at('archive/app.log-20300101'));
    writeAt(`${path}-20300102`, '1\n', 1);
    writeAt(path, '2\n', 2);
    await expectRest(['1', '2'], 0);
  });

  test('reads no other log of a like name', async () => {
    const { path, at, expectRest } = await afterFirstLine(kind);
    fs.renameSync(path, `${path}.1`);
    fs.mkdirSync(at('other'));
    fs.writeFileSync(path, '');
    await setTimeout(20); // The others live on after the rotation.
    for (const name of [
      'app.1.log',
      'app-2.log',
      'app.error.log',
      'other/app.log',
      'other/app.log.1',
    ])
      fs.writeFileSync(at(name), 'foreign\n');
    writeAt(path, '1\n', 2);
    await expectRest(['1'], 0);
  });

  test.each([
    ['a missing count', 'app.log.3', ['app.log.1'], ['1', 'live']],
    ['a missing first count', 'app.log.2', [], ['live']],
    ['a file that it cannot unpack', 'app.log.3', ['app.log.2.bz2', 'app.log.1'], ['2', 'live']],
    ['a later file with another kind of name', 'app.log.1', ['app.1.log'], ['live']],
    ['a later file in another folder', 'app.log.1', ['old/app.log.1'], ['live']],
    ['a later file of an unknown name', 'app.log.aa', ['app.log.ab'], ['live']],
    ['the same with no part of its name', 'archive-one', ['archive-two'], ['live']],
  ])('warns once of %s', async (_, own, later, lines) => {
    const { path, at, expectRest } = await afterFirstLine(kind);
    fs.mkdirSync(at('old'));
    fs.renameSync(path, at(own));
    for (const [index, name] of later.entries()) writeAt(at(name), `${index + 1}\n`, index + 1);
    writeAt(path, 'live\n', 3);
    await expectRest(lines, 1);
  });

  test('does not warn of one unknown name, nor of an empty file that it cannot unpack', async () => {
    const { path, at, expectRest } = await afterFirstLine(kind);
    fs.renameSync(path, `${path}.old`);
    for (const name of ['app.log.journal', 'app.position']) writeAt(at(name), 'other\n', 1);
    writeAt(path, '1\n', 2);
    await expectRest(['1'], 0);
    fs.renameSync(path, `${path}.2`);
    writeAt(`${path}.1.bz2`, Buffer.alloc(14), 3);
    writeAt(path, '2\n', 4);
    await expectRest(['2'], 0);
  });

  test('waits for a count that a rotation is about to fill', async () => {
    const { path, expectRest } = await afterFirstLine(kind);
    fs.renameSync(path, `${path}.3`);
    writeAt(`${path}.1`, '1\n', 1);
    writeAt(path, '2\n', 2);
    holdClock();
    const polled = watchPolls();
    const rest = expectRest(['1', '2'], 0);
    await polled(1);
    fs.renameSync(`${path}.1`, `${path}.2`);
    fs.renameSync(path, `${path}.1`);
    await rest;
  });

  test('warns of a copy that it cannot unpack, and that was written in the same millisecond', async () => {
    const { path, expectRest } = await afterFirstLine(kind);
    writeAt(`${path}.1.bz2`, '0\n1\n', 0.2 / 60_000);
    writeAt(path, '2\n', 1);
    await expectRest(['2'], 1);
  });

  test('warns if copytruncate has overtaken it, and reads the copy that is left', async () => {
    const { path, expectRest } = await afterFirstLine(kind);
    writeAt(`${path}.1`, '2\n', 2);
    writeAt(path, '3\n', 3);
    await expectRest(['2', '3'], 1);
  });
});

test('does not take a later file with the same banner for its own', async () => {
  const { path, expectRest } = await afterFirstLine('slow');
  fs.renameSync(path, `${path}.gone`);
  fs.rmSync(`${path}.gone`);
  writeAt(`${path}.1`, '0\nmore\n', 2);
  writeAt(path, 'live\n', 3);
  await expectRest(['0', 'more', 'live'], 1);
});

test.each([
  ['that it sees happen is no gap', 0, 0],
  ['long after its last look may have taken lines', 400, 1],
])('a truncation %s', async (_, absence, gaps) => {
  holdClock();
  const { path, expectRest } = await afterFirstLine('slow');
  vi.advanceTimersByTime(absence);
  writeAt(path, 'new\n', 1);
  await expectRest(['new'], gaps);
});

// Wine keeps the name of an open file that has been removed.
describe.skipIf(hasNoLinks)('a log that is removed', () => {
  test('and made again later is no gap for a follower that waits', async () => {
    const { path, append, expectRest } = await afterFirstLine('slow');
    const polled = watchPolls();
    const rest = expectRest(['1'], 0);
    fs.rmSync(path);
    await polled(12);
    append('1\n');
    await rest;
  });

  test('long before its successor was made is one for a follower that was away', async () => {
    const { path, append, expectRest } = await afterFirstLine('slow');
    fs.rmSync(path);
    await setTimeout(50); // Time for a log in between.
    append('2\n');
    await expectRest(['2'], 1);
  });
});

test.skipIf(hasNoProc).each([
  ['one', 2, 0],
  ['two', 3, 1],
])(
  'retention that has removed %s of its files shows in the last name of the open one',
  async (_, count, gaps) => {
    const { path, expectRest } = await afterFirstLine('slow');
    fs.renameSync(path, `${path}.${count}`);
    writeAt(`${path}.1`, '1\n', 1);
    writeAt(path, '2\n', 2);
    fs.rmSync(`${path}.${count}`);
    await expectRest(['1', '2'], gaps);
  },
);

test.skipIf(hasNoProc)(
  'a copy that retention removed before the latest copy was made is a gap',
  async () => {
    const { path, expectRest } = await afterFirstLine('slow');
    writeAt(`${path}.1`, '0\n1\n', 1);
    writeAt(path, '', 1);
    await expectRest(['1'], 0);
    fs.renameSync(`${path}.1`, `${path}.2`);
    fs.rmSync(`${path}.2`);
    await setTimeout(50); // Time for a copy in between.
    writeAt(`${path}.1`, '3\n', 3);
    await expectRest(['3'], 1);
  },
);

test.skipIf(hasNoProc)('an open file leads to an olddir that is elsewhere', async () => {
  const { path, expectRest } = await afterFirstLine('slow');
  const old = scratch();
  fs.renameSync(path, join(old, 'app.log.2'));
  writeAt(join(old, 'app.log.1'), '1\n', 1);
  writeAt(path, '2\n', 2);
  await expectRest(['1', '2'], 0);
});

test.skipIf(hasNoLinks)(
  'a link to the newest of dated files leads through those between',
  async () => {
    const { root, path, follow } = setUp();
    const countGaps = watchGaps();
    const names = ['01.log', '01.log.1', '02.log', '03.log'].map((end) => `orders-2030-01-${end}`);
    function begin(day) {
      writeAt(join(root, names[day - 1]), `${day}\n`, day);
      fs.rmSync(path, { force: true });
      fs.symlinkSync(names[day - 1], path);
    }
    begin(1);
    const follower = follow({ from: 'start' });
    await take(follower, 1);
    for (const day of [2, 3, 4]) begin(day);
    expect([await take(follower, 3), countGaps()]).toEqual([['2', '3', '4'], 0]);
  },
);

test('a missing count holds a follower up for a second, even while a writer is in the old file', async () => {
  const { path, follower } = await afterFirstLine('slow');
  fs.renameSync(path, `${path}.2`);
  writeAt(path, 'live\n', 1);
  const timer = setInterval(() => fs.chmodSync(`${path}.2`, 0o600), 50);
  onTestFinished(() => clearInterval(timer));
  expect(await take(follower, 1)).toEqual(['live']);
});

describe('a position just after the header that every file begins with', () => {
  async function afterHeader() {
    const { path, follow, follower } = await afterFirstLine('slow');
    await follower.return();
    return { path, follow, from: follower.position, countGaps: watchGaps() };
  }

  // Windows gives no new file the id of an old one.
  test.skipIf(isWindows)('is not in a new log that has got its id', async () => {
    const { path, follow, from } = await afterHeader();
    writeAt(`${path}.2`, 'older\n', -1);
    writeAt(`${path}.1.gz`, gzipSync('0\n1\n'), 1);
    await setTimeout(20); // A file that has not changed since its birth may have no time of birth.
    writeAt(path, '0\n2\n', 2);
    expect(await take(follow({ from: { ...from, born: from.born - 1 } }), 3)).toEqual([
      '1',
      '0',
      '2',
    ]);
  });

  test('warns if only the oldest file can be its own, and is not known to be', async () => {
    const { path, follow, from, countGaps } = await afterHeader();
    writeAt(`${path}.1`, '0\n2\n', 2);
    writeAt(`${path}.new`, '0\n3\n', 3);
    fs.renameSync(`${path}.new`, path);
    expect([await take(follow({ from }), 1), countGaps()]).toEqual([['2'], 1]);
  });
});

test("a follower of an empty log does not take a subfolder's backup for a rotated file", async () => {
  const { root, follow, append } = setUp('');
  watchGaps();
  const follower = follow();
  append('1\n');
  fs.mkdirSync(join(root, 'backup'));
  fs.writeFileSync(join(root, 'backup', 'app.log-20300102.gz'), gzipSync('1\n'));
  const lines = await take(follower, 1);
  append('2\n');
  expect([...lines, ...(await take(follower, 1))]).toEqual(['1', '2']);
});

describe('a position at the start of a file', () => {
  test.each([
    ['by its first bytes', {}, 'a\n'],
    ['by the file before it', { 'app.log.1': 'old\n' }, ''],
  ])('is found again %s, after compression', async (_, older, seen) => {
    const { root, path, follow } = setUp(seen);
    const countGaps = watchGaps();
    for (const [name, text] of Object.entries(older)) writeAt(join(root, name), text, 0);
    const from = JSON.parse(JSON.stringify(follow({ from: 'start' }).position));
    if (fs.existsSync(`${path}.1`)) fs.renameSync(`${path}.1`, `${path}.2`);
    fs.writeFileSync(`${path}.1.gz`, gzipSync('a\nb\n'));
    fs.writeFileSync(`${path}.new`, 'c\n');
    fs.renameSync(`${path}.new`, path);
    expect([await take(follow({ from }), 3), countGaps()]).toEqual([['a', 'b', 'c'], 0]);
  });

  test('warns if the file before it is gone, and with it perhaps the first copy', async () => {
    const { path, follow } = setUp();
    const countGaps = watchGaps();
    writeAt(`${path}.1`, 'old\n', 0);
    writeAt(path, '', 1);
    const follower = follow();
    writeAt(`${path}.1`, '2\n', 3);
    writeAt(path, '3\n', 4);
    expect([await take(follower, 2), countGaps()]).toEqual([['2', '3'], 1]);
  });
});

describe('a renamed file', () => {
  async function afterRotation() {
    const following = await afterFirstLine('slow');
    const { path, append, expectRest } = following;
    fs.renameSync(path, `${path}.1`);
    append('new\n');
    await expectRest(['new'], 0);
    return following;
  }

  test('gives its late lines, until it has been quiet for the stated time', async () => {
    const { path, append, follower, expectRest } = await afterRotation();
    const quietTime = isWindows ? 5000 : 60_000;
    holdClock();
    fs.appendFileSync(`${path}.1`, 'late\nhalf');
    await expectRest(['late'], 0);
    vi.advanceTimersByTime(quietTime - 1);
    append('next\n');
    await expectRest(['next'], 0);
    vi.advanceTimersByTime(1);
    append('last\n');
    await expectRest(['half', 'last'], 0);
    expect(follower.position.renamed).toBeUndefined();
  });

  test('gives them after a restart, even once it is compressed', async () => {
    const { path, follow, append, follower } = await afterRotation();
    await follower.return();
    fs.writeFileSync(`${path}.1.gz`, gzipSync('0\nlate\n'));
    fs.rmSync(`${path}.1`);
    append('next\n');
    const unused = follow({ from: follower.position });
    expect(await take(follow({ from: unused.position }), 2)).toEqual(['late', 'next']);
  });

  test('gives them even if it was empty when the follower passed it', async () => {
    const { path, append, expectRest } = await afterFirstLine('slow');
    fs.renameSync(path, `${path}.2`);
    fs.writeFileSync(`${path}.1`, '');
    append('new\n');
    await expectRest(['new'], 0);
    fs.appendFileSync(`${path}.1`, 'late\n');
    await expectRest(['late'], 0);
  });

  test('is a gap if it goes with lines that were known and not delivered', async () => {
    const { path, follow, append, follower, expectRest } = await afterRotation();
    fs.appendFileSync(`${path}.1`, 'late\nlater\n');
    await expectRest(['late'], 0);
    await follower.return();
    fs.rmSync(`${path}.1`);
    append('next\n');
    const countGaps = watchGaps();
    expect([await take(follow({ from: follower.position }), 1), countGaps()]).toEqual([
      ['next'],
      1,
    ]);
  });

  test('is waited for if it ends inside a line', async () => {
    const { path, append, expectRest } = await afterFirstLine('slow');
    append('a half and ');
    holdClock();
    fs.renameSync(path, `${path}.1`);
    append('new\n');
    const polled = watchPolls();
    const rest = expectRest(['a half and the rest', 'new'], 0);
    await polled(1);
    fs.appendFileSync(`${path}.1`, 'the rest\n');
    await rest;
  });

  test.skipIf(hasNoProc)(
    'is one of at most four that stay open, and is closed at the end',
    async () => {
      const { path, append, follower, expectRest } = await afterRotation();
      const before = countDescriptors();
      for (let day = 11; day < 20; day++) {
        fs.renameSync(path, `${path}-203001${day}`);
        append(`${day}\n`);
        await expectRest([`${day}`], 0);
      }
      const during = countDescriptors();
      await follower.return();
      expect([during - before, countDescriptors() - before]).toEqual([3, -2]);
    },
  );
});

test('catching up lists the folder as often for many files as for few', async () => {
  const listings = vi.spyOn(fs, 'readdirSync');
  onTestFinished(() => listings.mockRestore());
  async function countListings(files) {
    const { path, expectRest } = await afterFirstLine('restarted');
    const lines = Array.from({ length: files }, (_, index) => `${index + 1}`);
    fs.renameSync(path, `${path}.${files}`);
    for (const line of lines)
      writeAt(+line === files ? path : `${path}.${files - line}`, `${line}\n`, +line);
    listings.mockClear();
    await expectRest(lines, 0);
    return listings.mock.calls.length;
  }
  expect(await countListings(100)).toBe(await countListings(10));
});

describe('a compressed file', () => {
  const lines = Array.from({ length: 30_000 }, (_, n) => `é ${n} ${Math.imul(n, 0x9e3779b1)}`);

  test.each(['utf8', 'utf16le'])(
    'in %s is read from any position, with no temporary folder',
    async (encoding) => {
      const bytes = Buffer.from(`\ufeff${lines.join('\r\n')}\r\n`, encoding);
      const { path, follow } = setUp(bytes);
      const first = follow({ from: 'start' });
      await take(first, 1);
      await first.return();
      const half = bytes.length >> 1;
      const members = [bytes.subarray(0, half), bytes.subarray(half)].map((part) => gzipSync(part));
      fs.writeFileSync(`${path}.1.gz`, Buffer.concat([...members, Buffer.alloc(40_000)]));
      fs.writeFileSync(path, 'live\n');
      for (const name of ['TMPDIR', 'TEMP']) vi.stubEnv(name, join(path, 'missing'));
      onTestFinished(() => vi.unstubAllEnvs());
      const countGaps = watchGaps();
      const read = [];
      let from = first.position;
      for (const count of [1, 9000, 20_998, 1]) {
        const follower = follow({ from });
        read.push(...(await take(follower, count)));
        await follower.return();
        from = follower.position;
      }
      expect([read, countGaps()]).toEqual([[...lines.slice(1), 'live'], 0]);
    },
  );

  test('that is damaged gives the lines before the damage', async () => {
    const { path, expectRest } = await afterFirstLine('slow');
    fs.renameSync(path, `${path}.2`);
    const damaged = gzipSync('3\n').fill(0xff, 10, 12);
    const sound = gzipSync(`${lines.join('\n')}\n`);
    writeAt(`${path}.1.gz`, Buffer.concat([sound, damaged]), 1);
    writeAt(path, 'live\n', 2);
    await expectRest(lines.slice(0, 25_000), 0);
  });

  test("that begins with a truncation's hole is read from the hole's end", async () => {
    const { path, expectRest } = await afterFirstLine('slow');
    fs.renameSync(path, `${path}.2`);
    writeAt(`${path}.1.gz`, gzipSync(`${'\0'.repeat(200_000)}1\n`), 1);
    writeAt(path, '2\n', 2);
    await expectRest(['1', '2'], 0);
  });
});
