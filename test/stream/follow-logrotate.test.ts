// The real logrotate beneath followers that are slow, or are stopped and started again.
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { isLongRun, isShortRun } from '../support/lengths.js';
import { hasNoLogrotate, logrotateWith } from '../support/neighbours.js';
import { seededIntegers } from '../support/random.js';
import { setUp, watchGaps } from './followers.js';

const SEEDS = Array.from({ length: isLongRun ? 40 : 2 }, (_, index) => index + 1);
const XZ = 'compress, compresscmd /usr/bin/xz, compressext .xz';

/** These keep every file, in a form that can be read. */
const KEEPING = [
  'create',
  'nocreate',
  'create, compress',
  'create, compress, delaycompress',
  'create, start 0',
  'create, extension .log, compress',
  'create, dateext, dateformat -%Y%m%d-DATE',
  'create, dateext, dateformat -%Y-%m-%d_DATE, extension .log, compress, delaycompress',
  'create, olddir old',
  'create, olddir old, compress',
  'copytruncate',
  'copytruncate, compress',
  'copytruncate, olddir old, compress, delaycompress',
].map((options) => `rotate 30, ${options}`);

/** These take files away, or out of sight. */
const LOSING = [
  `rotate 30, create, ${XZ}`,
  `rotate 30, create, delaycompress, ${XZ}`,
  `rotate 30, copytruncate, ${XZ}`,
  'rotate 30, create, olddir old/deeper',
  'rotate 1, create',
  'rotate 2, create, compress',
  'rotate 1, copytruncate',
];

/** A log of numbered lines, and a reader that notes each line and each gap. */
function startLog(options, random) {
  const { root, path, follow } = setUp();
  fs.mkdirSync(join(root, 'old', 'deeper'), { recursive: true });
  const countGaps = watchGaps();
  const log = { written: 0, rotations: 0, read: [], fileOf: [], path };
  let follower = follow({ from: 'start' });
  return Object.assign(log, {
    write(file = path) {
      log.fileOf.push(log.rotations);
      fs.appendFileSync(file, `${log.written++} ${'x'.repeat(random(300))}\n`);
    },
    async rotate() {
      // logrotate's own dates would allow one rotation a second.
      const stamp = String(100_000 + log.rotations);
      const stanza = `missingok, ${options}`.replace('DATE', stamp).replaceAll(', ', '\n');
      const { stderr } = await logrotateWith(`${path} {\n${stanza}\n}\n`)();
      expect(stderr).toBe('');
      log.rotations++;
    },
    async readOne() {
      const gapsBefore = countGaps();
      const number = Number.parseInt((await follower.next()).value, 10);
      log.read.push({ number, isAfterGap: countGaps() > gapsBefore, rotations: log.rotations });
      return number;
    },
    async restart() {
      await follower.return();
      follower = follow({ from: JSON.parse(JSON.stringify(follower.position)) });
    },
  });
}

async function writeRotateAndRead(options, seed) {
  const random = seededIntegers(seed);
  const log = startLog(options, random);
  const readUpTo = async (end) => {
    while ((log.read.at(-1)?.number ?? -1) < end) await log.readOne();
  };
  log.write();
  await log.readOne();
  for (let step = 0; step < 45; step++) {
    const action = random(7);
    if (action < 2) for (let count = 1 + random(6); count > 0; count--) log.write();
    else if (action < 4) await log.rotate();
    else if (action === 4) await log.restart();
    else if (fs.statSync(log.path, { throwIfNoEntry: false })?.size)
      await readUpTo(log.written - 1 - random(2) * random(8));
  }
  log.write();
  await readUpTo(log.written - 1);
  return log;
}

const upTo = (count) => Array.from({ length: count }, (_, index) => index);

// No native code chooses the next file, so the lanes that repeat the suite leave this out.
describe.skipIf(hasNoLogrotate || isShortRun).each(SEEDS)('with seed %i', (seed) => {
  test.each(KEEPING)('every line comes once, and no gap is reported: %s', async (options) => {
    const { read, written } = await writeRotateAndRead(
      options,
      seed * 100 + KEEPING.indexOf(options),
    );
    expect(read.map(({ number, isAfterGap }) => (isAfterGap ? 'gap' : number))).toEqual(
      upTo(written),
    );
  });

  test.each(LOSING)('a gap is reported where lines are missing: %s', async (options) => {
    const { read, fileOf } = await writeRotateAndRead(
      options,
      seed * 100 + LOSING.indexOf(options),
    );
    // Once the file of its last line is out of sight, a follower cannot know that it had read all.
    const kept = options.includes('deeper') ? 0 : Number(/rotate (\d+)/.exec(options)[1]);
    const faults = read.slice(1).flatMap(({ number, isAfterGap, rotations }, index) => {
      const last = read[index].number;
      if (number <= last) return `${number} came after ${last}`;
      if (number > last + 1) return isAfterGap ? [] : `${number} followed ${last} in silence`;
      return isAfterGap && rotations - fileOf[last] <= kept
        ? `a needless gap before ${number}`
        : [];
    });
    expect(faults).toEqual([]);
  });

  test.each(KEEPING.filter((options) => !options.includes('copytruncate')))(
    'every line comes once while logrotate runs beside the follower: %s',
    async (options) => {
      const random = seededIntegers(seed * 100 + KEEPING.indexOf(options));
      const log = startLog(options, random);
      const [ROUNDS, EACH] = [12, 5];
      log.write();
      await log.readOne();
      async function write() {
        for (const _ of upTo(ROUNDS)) {
          await log.rotate();
          for (const _ of upTo(EACH)) log.write();
        }
      }
      async function read() {
        while ((await log.readOne()) < ROUNDS * EACH) {
          if (random(4) === 0) await log.restart();
          if (random(6) === 0) await setTimeout(random(20)); // It is slow, so that it meets each step.
        }
      }
      await Promise.all([write(), read()]);
      const numbers = log.read.map(({ number, isAfterGap }) => (isAfterGap ? 'gap' : number));
      expect(numbers).toEqual(upTo(log.written));
    },
  );

  test.each(
    KEEPING.filter(
      (options) =>
        /^rotate 30, create(?!.*compress$)|delaycompress$/.test(options) &&
        !options.includes('copy'),
    ),
  )("a second writer's late lines come once too: %s", async (options) => {
    const random = seededIntegers(seed * 100 + KEEPING.indexOf(options));
    const log = startLog(options, random);
    const descriptors = [];
    onTestFinished(() => descriptors.forEach(fs.closeSync));
    log.write();
    await log.readOne();
    for (const _ of upTo(8)) {
      descriptors.push(fs.openSync(log.path, 'a'));
      await log.rotate();
      for (const file of [
        log.path,
        descriptors.at(-1),
        random(2) ? log.path : descriptors.at(-1),
      ]) {
        log.write(file);
        while (random(2) && log.read.length < log.written) await log.readOne();
        if (random(3) === 0) await log.restart();
      }
    }
    while (log.read.length < log.written) await log.readOne();
    const numbers = log.read.map(({ number, isAfterGap }) => (isAfterGap ? -1 : number));
    expect(numbers.sort((one, other) => one - other)).toEqual(upTo(log.written));
  });
});
