import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { configureLogging, getLogger, LoggerManager } from 'keelson/log';
import { describe, expect, test } from 'vitest';
import { hasNoLinks } from '../../support/files.js';
import { runProgram } from '../../support/programs.js';
import { scratch } from '../../support/scratch.js';
import {
  bareObserver,
  IMPORTS,
  isWindows,
  KILL,
  logToFile,
  messagesIn,
  modeOf,
  namesIn,
  readRotated,
  readText,
  setUmask,
  shutDownAfterTest,
  upTo,
} from '../support.js';

const HOUR = 3_600_000;

/** A round of the log's thread that is under way could put a file back into the folder. */
function removeAtOnce(folder) {
  fs.renameSync(folder, `${folder}.gone`);
  fs.rmSync(`${folder}.gone`, { recursive: true });
}

describe("the log's folder", () => {
  test('is created, with those above it', () => {
    const { open, write, read } = bareObserver();
    open('a/b/é/app.log', { journal: false });
    write('here');
    expect(read('a/b/é/app.log')).toBe('here\n');
  });

  // Windows does not let a folder with open files go.
  test.skipIf(isWindows).each([true, false])(
    'is made again if it is deleted; journal: %s',
    (journal) => {
      const { root, observer, open, write, read } = bareObserver();
      open('logs/app.log', { journal });
      removeAtOnce(join(root, 'logs'));
      write('meanwhile');
      observer.flush();
      expect([read('logs/app.log'), observer.numDroppedRecords()]).toEqual(['meanwhile\n', 0]);
      observer.disableFileLogging();
      expect(namesIn(join(root, 'logs'))).toEqual(['app.log']);
    },
  );

  test.skipIf(isWindows).each(['forceRotation', 'reopen'])('is made again by %s', (method) => {
    const { root, observer, open, read } = bareObserver();
    open('logs/app.log');
    removeAtOnce(join(root, 'logs'));
    observer.setRetention({ count: 1 });
    observer[method]();
    expect(read('logs/app.log')).toBe('');
  });

  test.skipIf(isWindows)('that is being emptied gets no file back from an idle log', async () => {
    const { root, observer, open, write, read } = bareObserver();
    open();
    // The log's thread looks once a second, and misses the journal last.
    await new Promise((onError) => {
      observer.setOnErrorCallback(onError);
      for (const name of ['app.log', 'app.log.writers', 'app.log.journal'])
        fs.rmSync(join(root, name));
    });
    expect(namesIn(root)).toEqual([]);
    write('later');
    observer.flush();
    expect(read()).toBe('later\n');
  });

  test.skipIf(isWindows)('that took the journal along has records written directly', async () => {
    const cwd = scratch();
    await runProgram(
      `${IMPORTS}
      import fs from 'node:fs';
      process.stdin.resume();
      await new Promise((onError) => {
        configureLogging({ file: 'logs/app.log', onError });
        fs.renameSync('logs', 'gone'); // As in removeAtOnce.
        fs.rmSync('gone', { recursive: true });
      });
      for (let n = 0; n < 5000; n++) getLogger().info({ n });
      ${KILL}`,
      { cwd },
    );
    expect(readRotated(join(cwd, 'logs')).map(({ n }) => n)).toEqual(upTo(5000));
  });

  describe.skipIf(isWindows)('that cannot be made again', () => {
    function logToNowhere() {
      const logging = bareObserver();
      const folder = join(logging.root, 'logs');
      logging.open('logs/app.log');
      removeAtOnce(folder);
      fs.writeFileSync(folder, '');
      for (const n of upTo(3)) logging.write(`${n}`);
      expect(() => logging.observer.flush()).toThrow(/ENOTDIR/);
      return { ...logging, folder };
    }

    test('has its records kept until it can', () => {
      const { folder, observer, read } = logToNowhere();
      fs.rmSync(folder);
      observer.flush();
      expect([read('logs/app.log'), observer.numDroppedRecords()]).toEqual(['0\n1\n2\n', 0]);
    });

    test('has them counted as dropped at the end', () => {
      const { observer, errors } = logToNowhere();
      observer.disableFileLogging();
      expect(errors.at(-1)).toMatchObject({ code: 'ERR_KEELSON_LOG_DROPPED', count: 3 });
    });
  });
});

// Windows has no POSIX modes.
describe.skipIf(isWindows)('the mode', () => {
  const modesIn = (root) =>
    namesIn(root)
      .filter((name) => !/journal|writers/.test(name))
      .map((name) => modeOf(join(root, name)));

  test('follows the umask by default, and what lies beside the log is private', () => {
    setUmask(0o027);
    const { root } = logToFile();
    expect(namesIn(root).map((name) => modeOf(join(root, name)))).toEqual(['640', '600', '600']);
  });

  test.each(['600', '664'])(
    '%s holds through rotation and compression, whatever the umask',
    async (mode) => {
      setUmask(0o022);
      const { root, manager } = logToFile(
        { mode: Number.parseInt(mode, 8), compress: true },
        { 'app.log': '' },
      );
      expect(modesIn(root)).toEqual([mode]);
      manager.forceRotation();
      manager.forceRotation();
      await manager.flushAsync();
      expect(modesIn(root)).toEqual([mode, mode, mode]);
    },
  );

  test.each(['app.log', 'app.%T.log'])('that an operator gave %s is inherited', (pattern) => {
    setUmask(0o022);
    const { root, observer, open, write } = bareObserver();
    observer.rotateOnTimeInterval(HOUR);
    open(pattern);
    fs.chmodSync(observer.fileName(), 0o600);
    write('later', { timestamp: Date.now() + 2 * HOUR });
    observer.flush();
    expect(modesIn(root)).toEqual(['600', '600']);
  });

  test('holds for a file that takes the place of a deleted one', () => {
    setUmask(0o022);
    const { root, observer, open, write } = bareObserver();
    open('app.log', { mode: 0o640 });
    fs.rmSync(join(root, 'app.log'));
    write('again');
    observer.flush();
    expect(modesIn(root)).toEqual(['640']);
  });
});

describe.skipIf(hasNoLinks)('a log that is a symbolic link', () => {
  test.each([
    ['a file', { 'disk/real.log': '' }],
    ['nothing yet', { 'disk/': '' }],
  ])('to %s stays one, and its target is rotated, compressed and pruned', async (_, files) => {
    const root = scratch(files);
    const [file, disk] = [join(root, 'app.log'), join(root, 'disk')];
    fs.symlinkSync(join('disk', 'real.log'), file);
    shutDownAfterTest();
    const manager = configureLogging({ file, compress: true, retention: { count: 2 } });
    for (const n of upTo(4)) {
      manager.forceRotation();
      getLogger().info(`${n}`);
    }
    await manager.flushAsync();
    expect(fs.readlinkSync(file)).toBe(join('disk', 'real.log'));
    LoggerManager.shutDownSingleton();
    expect(
      namesIn(disk).map((name) => [name.endsWith('.gz'), ...messagesIn(join(disk, name))]),
    ).toEqual([
      [false, '3'],
      [true, '1'],
      [true, '2'],
    ]);
  });
});

describe('time', () => {
  test('that is set back neither stops rotation nor makes it run wild', async () => {
    const INTERVAL = 100;
    const { observer, open, write } = bareObserver();
    const files = [];
    observer.setOnFileRotationCallback((error, file) => files.push(error ?? readText(file)));
    observer.rotateOnTimeInterval(INTERVAL, new Date(0));
    open();
    for (; files.length < 5; await setTimeout(5)) {
      const timestamp = Date.now() - HOUR;
      write(`${Math.floor(timestamp / INTERVAL)}`, { timestamp });
    }
    // The first file lasts until the change is noticed.
    const intervals = files.slice(1).flatMap((text) => [...new Set(text.match(/\d+/g))]);
    expect([intervals.length, new Set(intervals).size]).toEqual([
      files.length - 1,
      files.length - 1,
    ]);
  });

  test.each([
    ['Asia/Tokyo', '2099-06-01T15:00Z', '+09:00'],
    ['America/St_Johns', '2099-06-02T02:30Z', '-02:30'],
  ])('in %s names files and sets midnight, without zone files', async (TZ, midnight, offset) => {
    const cwd = scratch();
    const { stderr } = await runProgram(
      `${IMPORTS}
      const observer = configureLogging({
        file: '%Y%M%D_%h%m',
        format: '%i',
        localTime: true,
        rotation: { interval: ${24 * HOUR} },
      }).findObserver('file');
      for (const lead of [60_000, 1, 0]) {
        observer.publish({ timestamp: Date.parse('${midnight}') - lead, message: '', attributes: [] });
      }`,
      { cwd, env: { TZ, TZDIR: scratch() } },
    );
    expect(stderr).toBe('');
    expect(
      namesIn(cwd)
        .slice(1)
        .map((name) => [name, readText(join(cwd, name))]),
    ).toEqual([
      ['20990601_2359', `2099-06-01T23:59:00${offset}\n2099-06-01T23:59:59${offset}\n`],
      ['20990602_0000', `2099-06-02T00:00:00${offset}\n`],
    ]);
  });
});
