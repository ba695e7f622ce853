// A stdout that other processes change, or die on.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BECOME_NOBODY, isNotRoot } from '../support/files.js';
import { moduleFile, runProgram, startProgram } from '../support/programs.js';
import { scratch } from '../support/scratch.js';
import { until } from './files/writers.js';
import { IMPORTS, KILL, parseLines, upTo } from './support.js';

describe('after a Node process has inherited the pipe', () => {
  const helper = () =>
    moduleFile("process.stdout.write(''); process.send('up'); process.on('message', () => {});");

  test.each([
    ['a kill', KILL],
    ['an exit', 'process.exit(0);'],
  ])('%s loses neither records nor the console.log among them', async (_, end) => {
    const { stdout } = await runProgram(`${IMPORTS}
      import { fork } from 'node:child_process';
      import { once } from 'node:events';
      configureLogging();
      await once(fork(${JSON.stringify(helper())}), 'message');
      console.log(JSON.stringify({ n: 0, padding: 'é'.repeat(2 ** 22) }));
      for (let n = 1; n < 100; n++) getLogger().info({ n });
      ${end}`);
    expect(parseLines(stdout).map(({ n }) => n)).toEqual(upTo(100));
  });
});

test('the stream still counts what it writes', async () => {
  const { stderr } = await runProgram(`${IMPORTS}
    process.stdout.write('one');
    configureLogging();
    process.stdout.write('é');
    console.error(process.stdout.bytesWritten);`);
  expect(stderr).toBe('5\n');
});

test('a closed pipe is still an error of the stream', async () => {
  const { child, printed, ended } = startProgram(`${IMPORTS}
    configureLogging();
    getLogger().info('open');
    process.stdout.on('error', ({ code }) => console.error(code));
    process.stdin.once('data', () => process.stdout.write('more'));`);
  await printed('open');
  await once(child.stdout.destroy(), 'close');
  child.stdin.end('go');
  expect(await ended).toMatchObject({ status: 0, stderr: 'EPIPE\n' });
});

test('no more than 8 MiB of records wait in a corked stream', async () => {
  const { stdout } = await runProgram(`${IMPORTS}
    configureLogging();
    process.stdout.cork();
    process.stdout.write('\\n');
    for (let n = 0; n < 100; n++) getLogger().info({ n }, 'x'.repeat(2 ** 17));
    ${KILL}`);
  expect(parseLines(stdout).map(({ n }) => n)).toEqual(upTo(100).slice(64));
});

/** A process that logs each text that it is sent, and answers when the call has returned. */
async function startLogger(stdout, before = '') {
  const { child, ended } = startProgram(
    `${IMPORTS}
    import { FilesystemUtil } from 'keelson';
    ${before}
    configureLogging({ format: '%m\\n' });
    process.on('message', (text) => process.send(getLogger().info(text) ?? 'logged'));
    process.send('ready');`,
    { stdio: ['ignore', stdout, 'inherit', 'ipc'] },
  );
  await once(child, 'message');
  function log(text) {
    child.send(text);
    return once(child, 'message');
  }
  return { child, ended, log };
}

// Only Linux locks a pipe.
describe.runIf(process.platform === 'linux')("a killed writer's half line in a pipe", () => {
  test.for([
    ['one open file', true, ''],
    ['an open file each', false, ''],
    ['one open file of another user', true, BECOME_NOBODY],
  ])('is ended once, by writers that have %s', async ([, isInherited, before], { skip }) => {
    skip(before !== '' && isNotRoot, 'Changing the user needs root');
    const fifo = join(scratch(), 'fifo');
    execFileSync('mkfifo', [fifo]);
    const fds = [fs.openSync(fifo, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK)];
    for (const _ of upTo(3)) fds.push(fs.openSync(fifo, 'w'));
    onTestFinished(() => fds.forEach(fs.closeSync));
    const [victim, ...others] = await Promise.all(
      upTo(3).map((index) => startLogger(fds[isInherited ? 1 : index + 1], before)),
    );
    let text = '';
    function read(size) {
      const bytes = Buffer.alloc(size);
      try {
        text += bytes.subarray(0, fs.readSync(fds[0], bytes));
      } catch ({ code }) {
        expect(code).toBe('EAGAIN');
      }
      return text !== '';
    }
    victim.child.send('x'.repeat(2 ** 20));
    await until(() => read(1));
    victim.child.kill('SIGKILL');
    await victim.ended;
    read(2 ** 20);
    await Promise.all(others.map(({ log }) => log('short')));
    for (const { log } of others) await log('y'.repeat(5000));
    read(2 ** 20);
    expect(text.replace(/([xy])\1+/g, '$1')).toBe('x\nshort\nshort\ny\ny\n');
    expect(fs.statSync(fifo).mode & 0o1000).toBe(0);
  });

  test('is ended in the socket that Node gives a child', async () => {
    const writer = moduleFile(`${IMPORTS}
      configureLogging({ format: '%m\\n' });
      getLogger().info(process.argv[2] ?? 'x'.repeat(2 ** 22));`);
    const { child, ended } = startProgram(`import { fork } from 'node:child_process';
      import { once } from 'node:events';
      const victim = fork(${JSON.stringify(writer)});
      await once(process.stdin, 'data');
      victim.kill('SIGKILL');
      await once(victim, 'exit');
      console.error('killed');
      fork(${JSON.stringify(writer)}, ['next']);`);
    await new Promise((resolve) => child.stdout.once('data', () => resolve(child.stdout.pause())));
    child.stdin.end('go');
    await once(child.stderr, 'data');
    child.stdout.resume();
    expect((await ended).stdout.replace(/^x+/, 'x')).toBe('x\nnext\n');
  });
});

test.each([
  ['at the edge of a page, where a kill cuts it, is ended', 4092, '\n'],
  ['anywhere else may be meant', 100, ''],
])('a line that another process leaves unfinished in a file %s', async (_, length, end) => {
  const file = join(scratch(), 'out');
  const fd = fs.openSync(file, 'a');
  onTestFinished(() => fs.closeSync(fd));
  const { log } = await startLogger(fd);
  await log('one');
  fs.writeSync(fd, 'x'.repeat(length));
  await log('two');
  expect(fs.readFileSync(file, 'utf8')).toBe(`one\n${'x'.repeat(length)}${end}two\n`);
});
