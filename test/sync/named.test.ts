import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { FilesystemUtil, StopSource, TimedSemaphore, Turnstile } from 'keelson';
import { describe, expect, onTestFinished, test } from 'vitest';
import { thrownBy } from '../support/errors.js';
import { isLongRun } from '../support/lengths.js';
import { runProgram, startWorker } from '../support/programs.js';
import { seededIntegers } from '../support/random.js';
import { overwrite, sharedScratch, startMember } from '../support/sharing.js';
import { isWindows } from '../support/signals.js';

function open(Class, ...args) {
  const object = Class.open('name', ...args);
  onTestFinished(() => object[Symbol.dispose]());
  return object;
}

const holder = (count, taken = 1) =>
  startMember(`globalThis.semaphore = TimedSemaphore.open('NAME', ${count});
    globalThis.permits = Array.from({ length: ${taken} }, () => semaphore.acquire())`);

describe('a named semaphore', () => {
  test('has its permits for all processes together', async () => {
    sharedScratch();
    const semaphore = open(TimedSemaphore, 2);
    const other = await holder(2);
    using _ = semaphore.acquire();
    expect([
      semaphore.currentCount(),
      semaphore.tryWait(),
      semaphore.acquire({ timeout: 5 }),
    ]).toEqual([0, false, undefined]);
    expect(await semaphore.timedWaitAsync(Date.now() + 5)).toBe(false);
    const waiting = semaphore.acquireAsync();
    await other.ask('permits[0].release(), permits[0].release()');
    (await waiting).release();
    expect(semaphore.currentCount()).toBe(1);
  });

  test.each(['acquire', 'acquireAsync'])(
    "gives a killed process's permits to %s",
    async (acquire) => {
      sharedScratch();
      const semaphore = open(TimedSemaphore, 3);
      const other = await holder(3, 3);
      other.child.kill('SIGKILL');
      (await semaphore[acquire]()).release();
      expect(semaphore.currentCount()).toBe(3);
    },
  );

  test("takes back a terminated worker's permit", async () => {
    sharedScratch();
    const semaphore = open(TimedSemaphore, 1);
    const { worker, message } = startWorker(
      "import { TimedSemaphore } from 'keelson'; const semaphore = TimedSemaphore.from(workerData); semaphore.acquire(); parentPort.postMessage(0); semaphore.acquire();",
      semaphore.handle,
    );
    await message();
    expect(semaphore.currentCount()).toBe(0);
    await worker.terminate();
    expect(semaphore.currentCount()).toBe(1);
  });

  test('passes posts to other processes, and a wait uses its permit up', async () => {
    sharedScratch();
    const semaphore = open(TimedSemaphore, 0);
    const other = await holder(0, 0);
    const taken = other.ask('semaphore.wait() && semaphore.waitAsync()');
    semaphore.post(3);
    expect(await taken).toBe(true);
    await other.kill();
    await holder(0, 0);
    expect(semaphore.currentCount()).toBe(1);
    expect(thrownBy(() => semaphore.post(2 ** 31 - 1)).code).toBe('ERR_OUT_OF_RANGE');
  });

  test('ends a wait at a stop', async () => {
    sharedScratch();
    const semaphore = open(TimedSemaphore, 0);
    const source = new StopSource();
    const waiting = semaphore.acquireAsync({ signal: source.getToken() });
    source.requestStop(new Error('enough'));
    await expect(waiting).rejects.toThrow('enough');
    const second = new StopSource();
    const { message } = startWorker(
      "import { StopSource } from 'keelson'; parentPort.postMessage(0); setTimeout(() => StopSource.from(workerData).requestStop(new Error('later')), 20)",
      second.handle,
    );
    await message();
    expect(() => semaphore.acquire({ signal: second.getToken() })).toThrow('later');
  });

  test('is not kept by a process that takes it again at once', async () => {
    sharedScratch();
    const semaphore = open(TimedSemaphore, 1);
    await startMember(`const semaphore = TimedSemaphore.open('name', 1);
      let permit = semaphore.acquire();
      setImmediate(() => { for (const word = new Int32Array(new SharedArrayBuffer(4)); ; permit = semaphore.acquire()) { Atomics.wait(word, 0, 0, 20); permit.release(); } })`);
    for (let round = 0; round < 10; round++) (await semaphore.acquireAsync()).release();
    expect(semaphore.currentCount()).toBeLessThanOrEqual(1);
  });

  test('keeps a permit past its disposal, and refuses all else', async () => {
    sharedScratch();
    const semaphore = TimedSemaphore.open('name', 1);
    const permit = semaphore.acquire();
    semaphore[Symbol.dispose]();
    semaphore[Symbol.dispose]();
    expect(thrownBy(() => semaphore.tryWait()).code).toBe('ERR_INVALID_STATE');
    await expect(semaphore.waitAsync()).rejects.toMatchObject({ code: 'ERR_INVALID_STATE' });
    expect(thrownBy(() => TimedSemaphore.open('name', 2)).code).toBe('EEXIST');
    permit.release();
    expect(open(TimedSemaphore, 2).currentCount()).toBe(2);
  });

  const KILLS = isLongRun ? 500 : 18;
  test(`never has too many holders, and loses no permit, under ${KILLS} kills of cluster workers`, async () => {
    const { root } = sharedScratch();
    const below = seededIntegers(3);
    fs.writeFileSync(join(root, 'holders'), Buffer.alloc(16));
    const ended = await runProgram(
      `import assert from 'node:assert';
      import cluster from 'node:cluster';
      import { once } from 'node:events';
      import { setTimeout } from 'node:timers/promises';
      import { FilesystemUtil, TimedSemaphore } from 'keelson';
      const semaphore = TimedSemaphore.open('name', 2);
      if (cluster.isWorker) {
        const fd = FilesystemUtil.open('holders', 'open', 'readWrite');
        await new Promise((resolve) => process.send('ready', resolve));
        for (let n = 0; ; n++) {
          const permit = semaphore.acquire();
          // Each holder finds one of two locks free, soon after any dead one's has gone.
          if (n % 2000 === 0) {
            let range;
            for (let tries = 0; !range; tries++) {
              assert(tries < 20_000);
              range = [0, 1].map((offset) => ({ offset, length: 1 })).find((each) => FilesystemUtil.tryLock(fd, each));
            }
            assert(semaphore.currentCount() < 2);
            FilesystemUtil.unlock(fd, range);
          }
          permit.release();
        }
      }
      const delays = ${JSON.stringify(Array.from({ length: KILLS }, () => below(30)))};
      await Promise.all([0, 1, 2].map(async () => {
        while (delays.length > 0) {
          const delay = delays.pop();
          const worker = cluster.fork();
          const exit = once(worker, 'exit');
          await once(worker, 'message');
          await setTimeout(delay);
          assert(semaphore.currentCount() <= 2);
          worker.process.kill('SIGKILL');
          await exit;
        }
      }));
      semaphore.acquire();
      semaphore.acquire();
      console.log(semaphore.acquire({ timeout: 100 }));`,
      { cwd: root },
    );
    expect(ended).toMatchObject({ stdout: 'undefined\n', stderr: '' });
  }, 1_200_000);
});

describe('a named turnstile', () => {
  test('gives each turn to one process, an interval after the last', async () => {
    sharedScratch();
    const turnstile = open(Turnstile, 0.01);
    const others = await Promise.all(
      [0, 1].map(() => startMember("globalThis.turnstile = Turnstile.open('name', 0.01)")),
    );
    expect(turnstile.waitTurn()).toBe(0);
    const delays = await Promise.all(
      others.map((each) => each.ask('[1, 2, 3].map(() => turnstile.waitTurn({ sleep: false }))')),
    );
    expect(
      delays
        .flat()
        .map((delay) => Math.round(delay / 100_000))
        .sort(),
    ).toEqual([1, 2, 3, 4, 5, 6]);
    expect([
      turnstile.waitTurn({ timeout: 5 }),
      await turnstile.waitTurnAsync({ timeout: 5 }),
    ]).toEqual([false, false]);
  });

  test('lets processes pass no faster than its rate, even after a pause', async () => {
    sharedScratch();
    open(Turnstile, 200);
    const others = await Promise.all([0, 1, 2].map(() => startMember('')));
    const start = performance.now();
    const pass = (wait) =>
      `(async () => { for (let n = 0; n < 15; n++) await Turnstile.open('name', 200).${wait}(); })()`;
    await Promise.all(others.map((each, at) => each.ask(pass(at ? 'waitTurnAsync' : 'waitTurn'))));
    expect(performance.now() - start).toBeGreaterThan(43 * 5);
  });

  test('holds for scripts that run one after another', async () => {
    sharedScratch();
    const run = async () =>
      (
        await runProgram(
          "import { Turnstile } from 'keelson'; console.log(Turnstile.open('name', 0.01).waitTurn({ timeout: 0 }))",
        )
      ).stdout;
    expect([await run(), await run()]).toEqual(['0\n', 'false\n']);
  });

  test('takes back the turn of a wait that is stopped, and keeps its rate', async () => {
    sharedScratch();
    const turnstile = open(Turnstile, 0.01);
    turnstile.waitTurn();
    await expect(turnstile.waitTurnAsync({ signal: AbortSignal.timeout(1) })).rejects.toThrow();
    using same = Turnstile.from(structuredClone(turnstile.handle));
    expect(Math.round(same.waitTurn({ sleep: false }) / 100_000)).toBe(1);
    expect(thrownBy(() => turnstile.reset(5)).code).toBe('ERR_INVALID_STATE');
  });
});

describe.each([
  ['semaphore', TimedSemaphore, (object) => object.acquire({ timeout: 0 })?.release()],
  ['turnstile', Turnstile, (object) => object.waitTurn({ timeout: 0 })],
])('the state of a %s', (_, Class, use) => {
  test('refuses other settings, while some process has it open', async () => {
    sharedScratch();
    const other = await startMember(`${Class.name}.open('name', 4)`);
    expect(thrownBy(() => Class.open('name', 5))).toMatchObject({
      code: 'EEXIST',
      message: expect.stringMatching(/of 4\b.*of 5\b/),
    });
    await other.kill();
    expect(open(Class, 5)).toBeInstanceOf(Class);
    expect(thrownBy(() => Class.open('../name', 5)).code).toBe('ERR_INVALID_ARG_VALUE');
  });

  test('gives an error if it is damaged, and never a crash or a hang', () => {
    const { files } = sharedScratch();
    const object = open(Class, 4);
    const [path] = files();
    const sound = fs.readFileSync(path).subarray(0, 320);
    const below = seededIntegers(7);
    const codes = new Set();
    for (let round = 0; round < 300; round++) {
      const offset = round % 10 ? 256 + below(sound.length - 256) : below(8);
      overwrite(
        path,
        offset,
        sound.subarray(offset, offset + 1 + below(24)).map(() => below(256)),
      );
      try {
        use(object);
      } catch ({ code }) {
        codes.add(code);
      }
      overwrite(path, 0, sound);
    }
    expect([...codes]).toEqual(['EIO']);
  });
});

test('turns that are given up go to later callers, so time-outs do not push the schedule out', async () => {
  sharedScratch();
  const turnstile = open(Turnstile, 0.01);
  turnstile.waitTurn();
  const other = await startMember(`globalThis.turnstile = Turnstile.open('name', 0.01)`);
  for (let round = 0; round < 3; round++) {
    const source = new StopSource();
    const waiting = turnstile.waitTurnAsync({ signal: source.getToken() });
    await other.ask(`globalThis.stop = new AbortController();
      void turnstile.waitTurnAsync({ signal: stop.signal }).catch(() => {})`);
    source.requestStop();
    await expect(waiting).rejects.toThrow();
    await other.ask('stop.abort()');
  }
  const delays = [1, 2, 3].map(() => Math.round(turnstile.waitTurn({ sleep: false }) / 100_000));
  expect(delays).toEqual([1, 2, 3]);
});

test('a name that is opened again does not inherit the waiters of its disposed object', async () => {
  sharedScratch();
  const first = TimedSemaphore.open('name', 0);
  const abandoned = first.acquireAsync();
  first[Symbol.dispose]();
  const second = open(TimedSemaphore, 0);
  const waiting = second.waitAsync();
  await expect(abandoned).rejects.toMatchObject({ code: 'ERR_INVALID_STATE' });
  second.post();
  expect(await waiting).toBe(true);
});

test('a wait that a disposal overtakes does not succeed with a permit that has gone back', async () => {
  sharedScratch();
  await holder(1, 0);
  const semaphore = TimedSemaphore.open('name', 1);
  const waiting = semaphore.waitAsync();
  semaphore[Symbol.dispose]();
  await expect(waiting).rejects.toMatchObject({ code: 'ERR_INVALID_STATE' });
  expect(open(TimedSemaphore, 1).currentCount()).toBe(1);
});

// Windows has no SIGSTOP.
test.skipIf(isWindows)(
  'a process that is suspended while it waits to join does not blame the founder',
  async () => {
    const LIMIT = 5000;
    const { files } = sharedScratch();
    TimedSemaphore.open('name', 1)[Symbol.dispose]();
    const [path] = files();
    const other = await startMember('');
    for (let isInTime = false; !isInTime; ) {
      const founder = FilesystemUtil.open(path, 'open', 'readWrite');
      FilesystemUtil.lock(founder);
      fs.chmodSync(path, 0o700);
      const start = performance.now();
      const outcome = other.ask(
        "try { TimedSemaphore.open('name', 1)[Symbol.dispose](); 'joined' } catch ({ code }) { code }",
      );
      // Opening the file sets its mode.
      await expect.poll(() => fs.statSync(path).mode & 0o100, { timeout: 60_000 }).toBe(0);
      other.child.kill('SIGSTOP');
      FilesystemUtil.close(founder);
      // If this process was held up, the founder really took too long.
      isInTime = performance.now() - start < LIMIT;
      await setTimeout(LIMIT + 100); // The limit must run out while it is suspended.
      other.child.kill('SIGCONT');
      if (isInTime) expect(await outcome).toBe('joined');
      else await outcome;
    }
  },
  120_000,
);
