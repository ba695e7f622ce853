import { execFile, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { isWine } from '../support/files.js';
import { moduleFile, runProgram, startProgram } from '../support/programs.js';
import { scratch } from '../support/scratch.js';
import { endedBy, sendExitSignal } from '../support/signals.js';
import { IMPORTS, isWindows, KILL, parseLines, readLog, upTo } from './support.js';

const numbersIn = (text) => parseLines(text).map(({ n }) => n);

describe('a record is in the pipe when its call returns', () => {
  test.each([
    ['stdout', 'log'],
    ['stderr', 'error'],
  ])('on %s, in order with console.%s', async (stream, method) => {
    const output = await runProgram(`${IMPORTS}
      configureLogging({ console: '${stream}' });
      for (let n = 0; n < 100; n += 2) {
        getLogger().info({ n });
        console.${method}(JSON.stringify({ n: n + 1 }));
      }`);
    expect(numbersIn(output[stream])).toEqual(upTo(100));
  });

  test('behind a console.log that is more than the pipe holds', async () => {
    const { ended } = startProgram(`${IMPORTS}
      configureLogging();
      getLogger().info({ n: 0 });
      console.log(JSON.stringify({ n: 1, padding: 'x'.repeat(2 ** 22) }));
      getLogger().info({ n: 2 });
      console.log(JSON.stringify({ n: 3 }));
      setImmediate(() => getLogger().info({ n: 4 }));`);
    expect(numbersIn((await ended).stdout)).toEqual(upTo(5));
  });

  test('from a worker too', async () => {
    const worker = moduleFile(`${IMPORTS}
      for (let n = 0; n < 3000; n++) getLogger().info({ n });
      ${KILL}`);
    const { stdout } = await runProgram(`${IMPORTS}
      import { Worker } from 'node:worker_threads';
      configureLogging();
      new Worker(${JSON.stringify(worker)});`);
    expect(numbersIn(stdout)).toEqual(upTo(3000));
  });

  test('or in the file that stdout is', async () => {
    const file = join(scratch(), 'out');
    const fd = openSync(file, 'w');
    onTestFinished(() => closeSync(fd));
    await runProgram(
      `${IMPORTS}
      configureLogging();
      for (let n = 0; n < 1000; n += 2) {
        console.log(JSON.stringify({ n }));
        getLogger().info({ n: n + 1 });
      }
      ${KILL}`,
      { stdio: ['ignore', fd, 'pipe'] },
    );
    expect(readLog(file).map(({ n }) => n)).toEqual(upTo(1000));
  });
});

test.each([
  ['the NULs of a power cut', 'old\n\0\0', 'old\n\0\0\nnew\nnext\n'],
  ['the half line of a killed writer', 'old\nhal', 'old\nhal\nnew\nnext\n'],
  ['a whole line', 'old\n', 'old\nnew\nnext\n'],
])(
  'in a file that stdout appends to, a record after %s starts a line',
  async (_, old, expected) => {
    const file = join(scratch({ out: old }), 'out');
    const fd = openSync(file, 'a');
    onTestFinished(() => closeSync(fd));
    await runProgram(
      `${IMPORTS} configureLogging({ format: '%m\\n' }); getLogger().info('new'); getLogger().info('next');`,
      { stdio: ['ignore', fd, 'inherit'] },
    );
    expect(readFileSync(file, 'utf8')).toBe(expected);
  },
);

describe('a reader that stalls', () => {
  // Far more than a pipe holds. Each write takes Wine some ten times longer.
  const COUNT = isWine ? 5000 : 40_000;

  /**
   * Reads nothing until the program has made no progress for `patience` milliseconds. `stuckAt` is
   * how many of its calls had returned by then.
   */
  async function stall({ before = '', after = '', patience = 200 }) {
    const watcher = moduleFile(`
      import { writeSync } from 'node:fs';
      import { workerData as count } from 'node:worker_threads';
      let seen;
      do {
        seen = Atomics.load(count, 0);
        Atomics.wait(count, 1, 0, ${patience});
      } while (seen === 0 || seen !== Atomics.load(count, 0));
      writeSync(2, String(seen));`);
    const program = startProgram(
      `${IMPORTS}
      import { Worker } from 'node:worker_threads';
      import { onShutdown, registerExitSignal } from 'keelson';
      const count = new Int32Array(new SharedArrayBuffer(8));
      await new Promise((resolve) => new Worker(${JSON.stringify(watcher)}, { workerData: count }).on('online', resolve));
      configureLogging();
      ${before}
      for (let n = 0; n < ${COUNT}; n++) {
        getLogger().info({ n }, 'tick');
        Atomics.store(count, 0, n + 1);
      }
      ${after}`,
      { cwd: scratch() },
    );
    program.child.stdout.pause();
    await Promise.race([once(program.child.stderr, 'data'), program.ended]);
    return { ...program, stuckAt: Number(program.output.stderr) };
  }

  test('makes the caller wait, longer than `sync: false` would, and loses nothing', async () => {
    const { child, ended, stuckAt } = await stall({ patience: 3000 });
    child.stdout.resume();
    const { status, stdout, stderr } = await ended;
    expect(stuckAt).toBeLessThan(COUNT);
    expect([status, stderr]).toEqual([0, String(stuckAt)]);
    expect(numbersIn(stdout)).toEqual(upTo(COUNT));
  });

  test.each([
    ['a kill', KILL],
    ['an abort', 'process.abort();'],
  ])('gets every record in spite of %s', async (_, after) => {
    const { child, ended } = await stall({ after });
    child.stdout.resume();
    const { status, stdout } = await ended;
    expect(status).not.toBe(0);
    expect(numbersIn(stdout)).toEqual(upTo(COUNT));
  });

  test('finds each record whose call returned, after a kill during the wait', async () => {
    const { child, ended, stuckAt } = await stall({});
    child.kill('SIGKILL');
    expect(stuckAt).toBeGreaterThan(0);
    expect(numbersIn((await ended).stdout).slice(0, stuckAt)).toEqual(upTo(stuckAt));
  });

  test.each(['', "console.log('');"])(
    'does not outlast the grace period of a stop request: %s',
    async (useOfStdout) => {
      const before = `registerExitSignal({ gracePeriod: 50 }); ${useOfStdout}`;
      const { child, ended, stuckAt } = await stall({ before });
      await sendExitSignal(child, 'SIGTERM');
      expect(await ended).toMatchObject(endedBy('SIGTERM'));
      expect(stuckAt).toBeLessThan(COUNT);
    },
  );

  test('and comes back within the grace period sees a clean shutdown', async () => {
    const { child, ended } = await stall({
      before: `registerExitSignal({ gracePeriod: 50_000 });
        const idle = setInterval(() => {}, 1000);
        onShutdown(() => { clearInterval(idle); getLogger().info({ n: ${COUNT} }); });`,
    });
    await sendExitSignal(child, 'SIGTERM');
    child.stdout.resume();
    expect(numbersIn((await ended).stdout)).toEqual(upTo(COUNT + 1));
  });

  // Windows has no FIFOs.
  test.skipIf(isWindows).each([
    [
      'configureLogging',
      "configureLogging({ file: 'fifo', sync: false, onError() {} }).findObserver('file')",
    ],
    [
      'a destination',
      "configureLogging({ destinations: [{ file: 'fifo', sync: false }], onError() {} }).findObserver('file')",
    ],
    [
      'enableFileLogging',
      `new FileObserver();
      observer.setOnErrorCallback(() => {});
      observer.enableFileLogging('fifo', { sync: false });
      LoggerManager.initSingleton({ level: 'info' }).registerObserver(observer, 'fifo')`,
    ],
  ])('at a FIFO costs drops with `sync: false` in %s', async (_, setUp) => {
    const cwd = scratch();
    execFileSync('mkfifo', ['fifo'], { cwd });
    const reader = openSync(join(cwd, 'fifo'), constants.O_RDONLY | constants.O_NONBLOCK);
    onTestFinished(() => closeSync(reader));
    const { stdout } = await runProgram(
      `${IMPORTS}
      const observer = ${setUp};
      for (let n = 0; n < ${COUNT}; n++) getLogger().info({ n }, 'x'.repeat(100));
      console.log(observer.numDroppedRecords());
      ${KILL}`,
      { cwd },
    );
    expect(Number(stdout)).toBeGreaterThan(0);
  });
});

describe('lines of several processes on one stdout do not mix', () => {
  const EACH = 120;
  const LENGTHS = [10, 6000, 100_000];

  function primaryOf(sync) {
    const writer = moduleFile(`${IMPORTS}
      const manager = configureLogging({ sync: ${sync} });
      process.once('message', (writer) => {
        for (let n = 0; n < ${EACH}; n++) {
          getLogger().info({ writer, n }, 'x'.repeat([${LENGTHS}][n % 3]));
          if (n % 40 === 39) manager.flush(); // A full queue would wait only a second for the reader.
        }
        process.disconnect();
      });
      process.send('ready');`);
    return `
      import { fork } from 'node:child_process';
      import { once } from 'node:events';
      const writers = [0, 1, 2, 3].map(() => fork(${JSON.stringify(writer)}));
      await Promise.all(writers.map((writer) => once(writer, 'message')));
      writers.forEach((writer, index) => writer.send(index));`;
  }

  function expectWhole({ stdout, stderr }) {
    expect(stderr).toBe('');
    const lines = parseLines(stdout);
    for (const index of upTo(4)) {
      expect(
        lines.filter(({ writer }) => writer === index).map(({ n, msg }) => [n, msg.length]),
      ).toEqual(upTo(EACH).map((n) => [n, LENGTHS[n % 3]]));
    }
  }

  test('when some write bursts of short lines, and those that then idle hold nobody up', async () => {
    const writer = moduleFile(`${IMPORTS}
      configureLogging({});
      process.on('message', ([count, length]) => {
        for (let n = 0; n < count; n++) getLogger().info({ n }, 'x'.repeat(length));
        process.send('written');
      });
      process.send('ready');`);
    const { stdout, stderr } = await runProgram(`
      import { fork } from 'node:child_process';
      import { once } from 'node:events';
      import { FilesystemUtil } from 'keelson';
      const [long, ...short] = [0, 1, 2].map(() => fork(${JSON.stringify(writer)}));
      await Promise.all([long, ...short].map((writer) => once(writer, 'message')));
      const ask = (writer, ...order) => (writer.send(order), once(writer, 'message'));
      await Promise.all([ask(long, 40, 300_000), ...short.map((writer) => ask(writer, 20_000, 5))]);
      for (const writer of short) await ask(writer, 500, 5);
      // Only Linux locks such a pipe. A lease that is never given up would keep this lock out.
      if (process.platform === 'linux') {
        if (FilesystemUtil.lock(1, { timeout: 20_000 })) FilesystemUtil.unlock(1);
        else console.error('An idle writer has kept its lease');
      }
      await ask(long, 1, 5000);
      for (const writer of [long, ...short]) writer.disconnect();`);
    expect([parseLines(stdout).length, stderr]).toEqual([41_041, '']);
  });

  // It takes a POSIX shell.
  test.skipIf(isWindows)('and a long one gets its turn at a slow reader', async () => {
    const reader = moduleFile(`
      import { readSync } from 'node:fs';
      const pause = new Int32Array(new SharedArrayBuffer(4));
      while (readSync(0, Buffer.alloc(4096)) > 0) Atomics.wait(pause, 0, 0, 10);`);
    const busy = moduleFile(`${IMPORTS}
      configureLogging();
      for (let n = 0; n < 600; n++) {
        getLogger().info('x'.repeat(3000));
        if (n === 20) process.send('busy');
      }
      process.disconnect();`);
    const primary = moduleFile(`${IMPORTS}
      import { fork } from 'node:child_process';
      import { once } from 'node:events';
      configureLogging();
      const writers = [0, 1, 2].map(() => fork(${JSON.stringify(busy)}));
      await Promise.race(writers.map((writer) => once(writer, 'message')));
      await new Promise((resolve) => setTimeout(resolve, 500));
      const start = performance.now();
      for (let n = 0; n < 5; n++) getLogger().info('x'.repeat(6000));
      console.error(performance.now() - start);
      for (const writer of writers) writer.kill();`);
    const words = ['-c', '"$0" "$1" | "$0" "$2"', process.execPath, primary, reader];
    const { stderr } = await promisify(execFile)('sh', words);
    expect(Number(stderr)).toBeLessThan(4000);
  });

  // It takes a POSIX shell.
  test.skipIf(isWindows).each([true, false])(
    'nor those of two threads, where stderr is the same pipe; sync: %s',
    async (sync) => {
      const write = "for (let n = 0; n < 8; n++) getLogger().info('x'.repeat(100_000));";
      const worker = moduleFile(`${IMPORTS} ${write}`);
      const program = moduleFile(`${IMPORTS}
        import { Worker } from 'node:worker_threads';
        configureLogging({ sync: ${sync}, destinations: [{ console: 'stdout' }, { console: 'stderr' }] });
        for (const _ of [0, 1]) new Worker(${JSON.stringify(worker)});`);
      const words = ['-c', '"$0" "$1" 2>&1 | (sleep 1; cat)', process.execPath, program];
      const { stdout } = await promisify(execFile)('sh', words, { maxBuffer: 2 ** 26 });
      expect(parseLines(stdout).map(({ msg }) => msg.length)).toEqual(upTo(32).fill(100_000));
    },
  );

  // Windows has no SIGSTOP.
  test.skipIf(isWindows)('when one is suspended while it waits for the other', async () => {
    const writer = moduleFile(`${IMPORTS}
      configureLogging();
      process.send('writing', () => {
        getLogger().info('x'.repeat(Number(process.argv[2])));
        process.disconnect();
      });`);
    const { child, ended } = startProgram(`
      import { fork } from 'node:child_process';
      import { once } from 'node:events';
      import { setTimeout as delay } from 'node:timers/promises';
      async function start(length) {
        const writer = fork(${JSON.stringify(writer)}, [length]);
        await once(writer, 'message');
        await delay(200); // No event marks a call that has begun to wait.
        return writer;
      }
      await start(4e6);
      const waiter = await start(10);
      waiter.kill('SIGSTOP');
      await delay(1200);
      waiter.kill('SIGCONT');
      await delay(100);
      console.error('resumed');`);
    child.stdout.pause();
    await Promise.race([once(child.stderr, 'data'), ended]);
    child.stdout.resume();
    const lengths = parseLines((await ended).stdout).map(({ msg }) => msg.length);
    expect(lengths.sort()).toEqual([10, 4e6]);
  });

  test('that Node made', async () => {
    expectWhole(await runProgram(primaryOf(undefined)));
  });

  // It takes a POSIX shell.
  test.skipIf(isWindows).each([undefined, false])('that a shell made; sync: %s', async (sync) => {
    const words = ['-c', '"$0" "$1" | cat', process.execPath, moduleFile(primaryOf(sync))];
    expectWhole(await promisify(execFile)('sh', words, { maxBuffer: 2 ** 26 }));
  });
});

describe('a replaced `write`', () => {
  const replace = (stream) => `
    const original = process.${stream}.write;
    process.${stream}.write = (text, ...rest) => {
      kept += text;
      rest.find((argument) => typeof argument === 'function')?.();
      return true;
    };`;

  async function run(body) {
    const cwd = scratch();
    const output = await runProgram(
      `${IMPORTS}
      import { writeFileSync } from 'node:fs';
      let kept = '';
      process.on('exit', () => writeFileSync('kept', kept));
      const log = getLogger();
      ${body}`,
      { cwd },
    );
    return {
      kept: readLog(join(cwd, 'kept')).map(({ n }) => n),
      passed: numbersIn(output.stdout + output.stderr),
    };
  }

  test.each([
    ['stdout', '{}'],
    ['stdout', '{ sync: false }'],
    ['stderr', "{ console: 'stderr' }"],
    ['stdout', "{ destinations: [{ console: 'stdout' }, { file: 'app.log' }] }"],
  ])('of %s gets the records, with %s', async (stream, options) => {
    expect(
      await run(`${replace(stream)}
        configureLogging(${options});
        for (let n = 0; n < 3; n++) log.info({ n }, 'é');`),
    ).toEqual({ kept: [0, 1, 2], passed: [] });
  });

  test('gets them from when it is put in until it is taken out', async () => {
    expect(
      await run(`configureLogging();
        log.info({ n: 0 });
        ${replace('stdout')}
        log.info({ n: 1 });
        process.stdout.write = original;
        log.info({ n: 2 });`),
    ).toEqual({ kept: [1], passed: [0, 2] });
  });

  test('of the other stream gets none', async () => {
    expect(await run(`${replace('stderr')} configureLogging(); log.info({ n: 0 });`)).toEqual({
      kept: [],
      passed: [0],
    });
  });

  test('that logs what it is given does not wrap records in records', async () => {
    const { stdout } = await runProgram(`${IMPORTS}
      configureLogging();
      process.stdout.write = (text) => (getLogger().info(text.trim()), true);
      getLogger().error('first');
      console.log('second');
      getLogger().warn('third');`);
    expect(parseLines(stdout).map(({ level, msg }) => [level, msg])).toEqual([
      [50, 'first'],
      [30, 'second'],
      [40, 'third'],
    ]);
  });

  test('that logs something else still gets every record', async () => {
    expect(
      await run(`configureLogging();
        process.stdout.write = (text) => (log.info({ n: -1 }), (kept += text), true);
        for (let n = 0; n < 2; n++) log.info({ n });`),
    ).toEqual({ kept: [0, 1], passed: [-1, -1] });
  });

  test('that throws does not make the log call throw', async () => {
    const { status, stdout } = await runProgram(`${IMPORTS}
      configureLogging({ onError() {} });
      const { write } = process.stdout;
      process.stdout.write = () => { throw new Error('no'); };
      getLogger().info('refused');
      process.stdout.write = write;
      getLogger().info('written');`);
    expect([status, parseLines(stdout).at(-1)?.msg]).toEqual([0, 'written']);
  });
});
