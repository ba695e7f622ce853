import { exec, execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { PipeControlChannel, PipeUtil } from 'keelson/control';
import { describe, expect, test } from 'vitest';
import { thrownBy } from '../support/errors.js';
import { startWorker } from '../support/programs.js';
import { scratch } from '../support/scratch.js';
import { isWindows, startHelper } from '../support/signals.js';
import { LIMIT, listen, newPipeName, startWithPipe, writeRaw } from './pipes.js';

const { send, sendAsync, requestAsync, isOpenForReading, makeCanonicalName } = PipeUtil;

describe('messages', () => {
  test('come in order, and shutdown inside the callback ends them', () => {
    const { name, channel, events } = listen(
      (message, self) => message === 'EXIT' && self.shutdown(),
    );
    for (const message of ['first\n', 'second', 'EXIT\n', 'too late']) send(name, message);
    channel.stop();
    expect([events, channel.pipeName(), isOpenForReading(name)]).toEqual([
      ['first', 'second', 'EXIT'],
      name,
      false,
    ]);
    channel.start(name);
    expect(isOpenForReading(name)).toBe(true);
  });

  test("can come from a shell's echo", async () => {
    const { name, heard } = listen();
    exec(`echo STOP> ${name}`);
    expect(await heard(1)).toEqual(['STOP']);
  });

  test.each([
    ['CRLF', Buffer.from('a é🚀\r\n\r\nb\r\n')],
    ['a UTF-8 mark', Buffer.from('\ufeffa é🚀\nb\n')],
    ['UTF-16', Buffer.from('\ufeffa é🚀\r\n\r\nb\r\n', 'utf16le')],
  ])('with %s are the same', async (_, bytes) => {
    const { name, heard } = listen();
    await writeRaw(name, bytes);
    send(name, 'plain');
    expect(await heard(3)).toEqual(['a é🚀', 'b', 'plain']);
  });

  test('are still heard after UTF-16 that lacks its line end', async () => {
    const { name, heard } = listen();
    await writeRaw(name, Buffer.from('\ufeffwide', 'utf16le'));
    send(name, 'plain');
    expect((await heard(2)).toSorted()).toEqual(['plain', 'wide']);
  });

  test('that are too long or not UTF-8 are refused, and the channel goes on', async () => {
    const { name, heard } = listen();
    expect(thrownBy(() => send(name, 'x'.repeat(LIMIT + 1))).message).toMatch(
      `EMSGSIZE: a message may have at most ${LIMIT}`,
    );
    await writeRaw(name, Buffer.from(`${'x'.repeat(1 << 20)}\ncaf\xe9\nfine\n`, 'latin1'));
    expect(await heard(3)).toEqual(['!EMSGSIZE', '!ERR_KEELSON_BAD_COMMAND', 'fine']);
  });

  test('of 100 writers at once are all heard, unmixed', async () => {
    const { name, heard } = listen();
    const texts = Array.from({ length: 100 }, (_, n) => `${n};`.repeat(LIMIT).slice(0, LIMIT));
    const writers = [0, 1, 2, 3].map((part) =>
      startWorker(
        `import fs from 'node:fs';
        const files = workerData.texts.map(() => fs.openSync(workerData.name, fs.constants.O_WRONLY));
        parentPort.postMessage('open');
        parentPort.once('message', () => {
          for (let round = 0; round < 5; round++) files.forEach((fd, at) => fs.writeSync(fd, workerData.texts[at] + '\\n'));
        });`,
        { name, texts: texts.slice(part * 25, part * 25 + 25) },
      ),
    );
    await Promise.all(writers.map(({ message }) => message()));
    for (const { worker } of writers) worker.postMessage('go');
    expect((await heard(500)).map((text) => texts.indexOf(text)).sort((a, b) => a - b)).toEqual(
      texts.flatMap((_, n) => Array(5).fill(n)),
    );
  });

  test('in a flood make senders wait, and none is lost', async () => {
    const { name, heard } = listen();
    let sent = 0;
    const error = thrownBy(() => {
      // The queue has room for the first thousand, however late the channel's thread reads them.
      for (; sent < 100_000; sent++)
        send(name, `${sent}`.padEnd(200), { timeout: sent <= 1000 ? 30_000 : 500 });
    });
    expect([error.code, sent < 3000]).toEqual(['ETIMEDOUT', true]);
    expect(sent).toBeGreaterThan(1000);
    await sendAsync(name, `${sent}`);
    expect((await heard(sent + 1)).map(Number)).toEqual(
      Array.from({ length: sent + 1 }, (_, n) => n),
    );
  });
});

describe('a request', () => {
  test('gets the reply, of any length, or the error', async () => {
    const long = '語\n'.repeat(1_000_000);
    const { name, events } = listen(async (message) => {
      if (message === 'fail') throw Object.assign(new Error('no luck'), { code: 'ENOENT' });
      return { long, data: { big: 1n } }[message];
    });
    const [text, data, nothing] = await Promise.all(
      ['long', 'data', 'other'].map((message) => requestAsync(name, message)),
    );
    expect([text === long, JSON.parse(data), nothing]).toEqual([true, { big: '1' }, '']);
    await expect(requestAsync(name, 'fail')).rejects.toMatchObject({
      code: 'ERR_KEELSON_REQUEST_FAILED',
      message: 'no luck',
      cause: { code: 'ENOENT' },
    });
    expect(events.at(-1)).toBe('!ENOENT');
    await expect(requestAsync(name, 'one\nSTOP')).rejects.toThrow('a single line');
    if (!isWindows) expect(fs.readdirSync(dirname(name))).toEqual(['pipe']);
  });

  test('from each of 100 clients gets its own reply', async () => {
    const { name } = listen((message) => `re ${message}`);
    const numbers = Array.from({ length: 100 }, (_, n) => `${n}`);
    expect(await Promise.all(numbers.map((n) => requestAsync(name, n)))).toEqual(
      numbers.map((n) => `re ${n}`),
    );
  });

  test('can block, from another process, and is answered though the callback shuts down', async () => {
    const { name } = listen((_, channel) => {
      channel.stop();
      return 'bye';
    });
    expect(thrownBy(() => PipeUtil.request(name, 'x')).message).toMatch('requestAsync');
    const { ended } = startWithPipe(name, "console.log(PipeUtil.request(name, 'EXIT'));");
    expect((await ended).stdout).toBe('bye\n');
  });

  test('ends on time-out, on abort, and when the server leaves', async () => {
    const { name, channel, heard } = listen(() => new Promise(() => {}));
    await expect(requestAsync(name, 'a', { timeout: 20 })).rejects.toMatchObject({
      code: 'ETIMEDOUT',
    });
    const controller = new AbortController();
    const [aborted, left] = [
      requestAsync(name, 'b', { signal: controller.signal }),
      requestAsync(name, 'c'),
    ];
    controller.abort('enough');
    await expect(aborted).rejects.toBe('enough');
    await heard(3);
    channel.stop();
    await expect(left).rejects.toMatchObject({ code: 'EPIPE' });
  });

  test('whose client never reads, or is killed, stalls nothing', async () => {
    const { name, heard } = listen((message) =>
      message === 'ping' ? 'pong' : 'x'.repeat(1 << 20),
    );
    const client = startWithPipe(
      name,
      "for (let n = 0; n < 80; n++) PipeUtil.requestAsync(name, 'big'); for (;;);",
    );
    await heard(80);
    expect(await requestAsync(name, 'ping')).toBe('pong');
    client.child.kill('SIGKILL');
    await client.ended;
    expect(await requestAsync(name, 'ping')).toBe('pong');
  });

  // On Windows a reply goes back through the client's own connection.
  test.skipIf(isWindows)('cannot aim the reply at a file', async () => {
    const { name, heard } = listen(() => 'reply');
    const victim = join(dirname(name), 'victim');
    fs.writeFileSync(victim, 'untouched');
    fs.symlinkSync(victim, join(dirname(name), `.keelson-${'a'.repeat(16)}.reply`));
    fs.linkSync(victim, join(dirname(name), `.keelson-${'b'.repeat(16)}.reply`));
    await writeRaw(name, `\x01${'a'.repeat(16)}x\n\x01${'b'.repeat(16)}y\n\x01/../../../victimz\n`);
    expect((await heard(5)).toSorted()).toEqual([
      '!EEXIST',
      '!EEXIST',
      '/../../../victimz',
      'x',
      'y',
    ]);
    expect(fs.readFileSync(victim, 'utf8')).toBe('untouched');
  });
});

const STICKY = 0o1000;

describe('the pipe', () => {
  const SERVE = `
    try { new PipeControlChannel(() => process.pid).start(name); console.log('serving'); }
    catch (error) { console.log(error.code); }`;

  test('is replaced after SIGKILL; until then sending fails at once', async () => {
    const name = newPipeName();
    expect(thrownBy(() => send(name, 'x', { timeout: Infinity })).code).toBe('ENOENT');
    const first = startWithPipe(name, SERVE);
    await first.printed('serving');
    first.child.kill('SIGKILL');
    await first.ended;
    expect([isOpenForReading(name), thrownBy(() => send(name, 'x')).code]).toEqual([
      false,
      'ENOENT',
    ]);
    const second = startWithPipe(name, SERVE);
    await second.printed('serving');
    expect(PipeUtil.request(name, 'who')).toBe(`${second.child.pid}`);
  });

  test('is refused to a second channel, and the first is unharmed', async () => {
    const { name } = listen(() => 'first');
    expect((await startWithPipe(name, SERVE).ended).stdout).toBe('EADDRINUSE\n');
    expect(thrownBy(() => new PipeControlChannel(() => {}).start(name)).code).toBe('EADDRINUSE');
    expect(await requestAsync(name, 'who')).toBe('first');
  });

  test('goes to exactly one of those that start at once, stale or not', async () => {
    const names = Array.from({ length: isWindows ? 6 : 60 }, newPipeName);
    if (!isWindows)
      execFileSync(
        'mkfifo',
        names.filter((_, at) => at % 2),
      );
    const arrivals = new Int32Array(new SharedArrayBuffer(4));
    const rivals = [0, 1].map(() =>
      startWorker(
        `import { PipeControlChannel } from 'keelson/control';
        parentPort.postMessage(workerData.names.map((name, round) => {
          Atomics.add(workerData.arrivals, 0, 1);
          while (Atomics.load(workerData.arrivals, 0) < 2 * (round + 1));
          try { new PipeControlChannel(() => {}).start(name); return 'won'; } catch ({ code }) { return code; }
        }));`,
        { names, arrivals },
      ),
    );
    const [first, second] = await Promise.all(rivals.map(({ message }) => message()));
    expect(first.map((result, at) => [result, second[at]].sort())).toEqual(
      names.map(() => ['EADDRINUSE', 'won']),
    );
    expect(names.every(isOpenForReading)).toBe(true);
    await Promise.all(rivals.map(({ worker }) => worker.terminate()));
    expect(names.some(isOpenForReading)).toBe(false);
  });

  test("is the owner's alone", async () => {
    const { name } = listen();
    if (isWindows)
      expect(await (await startHelper('access', name)).ended).toMatch(
        /^1 entry, for the owner\s*$/,
      );
    else expect(fs.lstatSync(name).mode & ~STICKY).toBe(fs.constants.S_IFIFO | 0o600);
  });

  test("keeps the process alive unless unreferenced, needs none of libuv's pool, and is removed at exit", async () => {
    const name = newPipeName();
    const { printed, ended } = startWithPipe(
      name,
      `const channel = new PipeControlChannel(() => { channel.unref(); });
      channel.start(name);
      await fs.promises.stat('.');
      console.log('serving');`,
      { env: { UV_THREADPOOL_SIZE: '1' } },
    );
    await printed('serving');
    expect(PipeUtil.request(name, 'leave')).toBe('');
    expect([(await ended).status, isOpenForReading(name), fs.existsSync(name)]).toEqual([
      0,
      false,
      false,
    ]);
  });

  // Windows keeps pipes apart from files.
  test
    .skipIf(isWindows)
    .each([
      ['a file', 'EEXIST', (name) => fs.writeFileSync(name, 'mine')],
      ['a link', 'EEXIST', (name) => fs.symlinkSync(listen().name, name)],
      ...(process.getuid?.() === 0
        ? [
            [
              "another user's FIFO",
              'EACCES',
              (name) => execFileSync('sh', ['-c', 'mkfifo -m 666 "$0" && chown 65534 "$0"', name]),
            ],
          ]
        : []),
    ])('is not made where %s is, which is left alone', (_, code, plant) => {
    const name = newPipeName();
    plant(name);
    const before = fs.lstatSync(name);
    expect(thrownBy(() => new PipeControlChannel(() => {}).start(name)).code).toBe(code);
    expect(thrownBy(() => send(name, 'x')).code).toMatch(/EEXIST|ENOENT/);
    expect(fs.lstatSync(name)).toMatchObject({
      ino: before.ino,
      size: before.size,
      mode: before.mode,
    });
  });
});

test('a canonical name is private, in lower case, and the same from anywhere', async () => {
  const print = async (env) =>
    (
      await startWithPipe('', "console.log(PipeUtil.makeCanonicalName('My.App'))", {
        cwd: scratch(),
        env,
      }).ended
    ).stdout.trim();
  const name = await print({ SOCKDIR: '', TMPDIR: scratch() });
  expect(await print({ SOCKDIR: '' })).toBe(name);
  for (const wrong of ['', '/abs', '../up', 'C:x'])
    expect(thrownBy(() => makeCanonicalName(wrong)).code).toBe('ERR_INVALID_ARG_VALUE');
  if (isWindows) {
    expect(name).toBe('\\\\.\\pipe\\my.app');
    expect(thrownBy(() => send('\\\\.\\pipe\\..\\C:\\file', 'x')).code).toBe('EINVAL');
  } else {
    expect(fs.lstatSync(dirname(name))).toMatchObject({
      mode: fs.constants.S_IFDIR | 0o700,
      uid: process.getuid(),
    });
    expect(await print({ SOCKDIR: '/run/Mine' })).toBe('/run/Mine/my.app');
  }
});
