// The order of an operation's steps, and what happens between two of them.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { moduleFile, startCommand, startProgram } from '../../support/programs.js';
import { listTree, scratch, scratchWith } from '../../support/scratch.js';
import { hasNoTracing, startTraced } from '../../support/tracing.js';

const IMPORTS = "import fs from 'node:fs'; import { FilesystemUtil as Files } from 'keelson';";
const textOf = (...names) => fs.readFileSync(join(...names), 'utf8');

describe.skipIf(hasNoTracing)('an atomic write', () => {
  const WRITE = `${IMPORTS} Files.writeFileAtomic('file', 'new');`;

  test('names the file, flushes it, renames it, and flushes the directory', async () => {
    const cwd = scratch({ file: 'old' }, '/dev/shm'); // Not every file system has unnamed files.
    const { ended, calls } = startTraced(WRITE, { cwd });
    await ended;
    const [, temporary] = /^write (.*)/.exec(calls()[0]);
    expect(calls()).toEqual([
      `write ${temporary}`,
      expect.stringMatching(/^link .*\/\.keelson-\w+\.tmp$/),
      `flush ${temporary}`,
      `rename ${cwd}/file`,
      `flush ${cwd}`,
    ]);
  });

  test.each([
    ['link', []],
    ['flush', [expect.stringMatching(/^\.keelson-.*\.tmp$/)]],
    ['rename', [expect.stringMatching(/^\.keelson-.*\.tmp$/)]],
  ])('that is killed before the %s leaves the old content, and %j', async (pauseAt, strays) => {
    const cwd = scratch({ file: 'old' }, '/dev/shm'); // Not every file system has unnamed files.
    const { child, printed, ended } = startTraced(WRITE, { cwd, pauseAt });
    await printed('paused');
    child.kill('SIGKILL');
    await ended;
    expect([listTree(cwd), textOf(cwd, 'file')]).toEqual([[...strays, 'file'], 'old']);
  });

  test('keeps the new content private until it has the old permissions', async () => {
    const cwd = scratch({ file: 'old' });
    fs.chmodSync(join(cwd, 'file'), 0o640);
    const { child, printed, ended, resume } = startTraced(`process.umask(0); ${WRITE}`, {
      cwd,
      pauseAt: 'write',
    });
    await printed('paused');
    const descriptors = `/proc/${child.pid}/fd`;
    const modes = fs
      .readdirSync(descriptors)
      .map((fd) => join(descriptors, fd))
      .filter((link) => fs.readlinkSync(link).startsWith(`${cwd}/`))
      .map((link) => fs.statSync(link).mode & 0o777);
    resume();
    await ended;
    expect([modes, fs.statSync(join(cwd, 'file')).mode & 0o777]).toEqual([[0o600], 0o640]);
  });

  test('that is async takes its data at the call, though it begins at once', async () => {
    const cwd = scratch();
    const { printed, ended, resume } = startTraced(
      `${IMPORTS}
      const data = Buffer.from('at the call');
      Files.writeFileAtomicAsync('file', data);
      data.fill('x');
      console.log('changed');`,
      { cwd, pauseAt: 'write' },
    );
    await printed('changed');
    resume();
    await ended;
    expect(textOf(cwd, 'file')).toBe('at the call');
  });
});

test.skipIf(hasNoTracing)(
  'a move across devices flushes the copy and puts it in place before it removes the original',
  async () => {
    const [here, there] = [scratch({ file: 'new' }), scratch({ file: 'old' }, '/dev/shm')];
    const { ended, calls } = startTraced(
      `${IMPORTS} Files.move(...${JSON.stringify([`${here}/file`, `${there}/file`])});`,
    );
    await ended;
    expect(calls().map((call) => call.replace(/\.keelson-\w+\.tmp$/, 'copy'))).toEqual([
      `rename ${there}/file`, // Which fails.
      `write ${there}/copy`,
      `flush ${there}/copy`,
      `rename ${there}/file`,
      `flush ${there}`,
      `remove ${here}/file`,
    ]);
  },
);

describe.skipIf(hasNoTracing)('a copy', () => {
  /** Its flushes and renames, with paths from the working directory. */
  async function stepsOf(files, to, options) {
    const cwd = scratch(files);
    const { ended, calls } = startTraced(
      `${IMPORTS} Files.copy('from', '${to}', { recursive: true, ...${JSON.stringify(options)} });`,
      { cwd },
    );
    expect(await ended).toMatchObject({ status: 0, stderr: '' });
    return calls()
      .filter((call) => /^(flush|rename)/.test(call))
      .map((call) => call.replace(cwd, '.').replace(/\.keelson-\w+\.tmp/, 'copy'));
  }

  test('flushes nothing unless it is asked to', async () => {
    expect(await stepsOf({ from: 'new', to: 'old' }, 'to', {})).toEqual(['rename ./to']);
  });

  test('with flush has a file and its new parents on the disk', async () => {
    expect(await stepsOf({ from: 'new' }, 'a/b/to', { flush: true })).toEqual([
      ...['flush .', 'flush ./a'],
      ...['flush ./a/b/copy', 'rename ./a/b/to', 'flush ./a/b'],
    ]);
  });

  test('with flush gives a new directory its name only when all in it is on the disk', async () => {
    expect(await stepsOf({ 'from/sub/file': 'new' }, 'to', { flush: true })).toEqual([
      ...['flush ./copy/sub/file', 'flush ./copy/sub', 'flush ./copy'],
      ...['rename ./to', 'flush .'],
    ]);
  });

  test('with flush replaces files in batches, with one flush of their directory each', async () => {
    const files = Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`from/${n}`, 'new']));
    const steps = await stepsOf({ ...files, 'to/0': 'old' }, 'to', { flush: true });
    const batchOf = (count) => [
      ...Array(count).fill('flush ./to/copy'),
      ...Array(count).fill(expect.stringMatching(/^rename \.\/to\/\d+$/)),
      'flush ./to',
    ];
    expect(steps).toEqual([...batchOf(32), ...batchOf(8)]);
  });
});

test.skipIf(process.platform === 'win32')(
  'flushed copies make do with few descriptors',
  async () => {
    const files = Array.from({ length: 400 }, (_, n) => `from/${n % 4}/${n}`);
    const cwd = scratchWith(files);
    const program = moduleFile(`${IMPORTS}
    const options = { recursive: true, flush: true };
    await Promise.all(['a', 'b'].map((to) => Files.copyAsync('from', to, options)));`);
    const command = ['-c', 'ulimit -n 64 && exec "$@"', 'sh', process.execPath, program];
    expect(await startCommand('sh', command, { cwd }).ended).toMatchObject({
      status: 0,
      stderr: '',
    });
    expect(listTree(join(cwd, 'b'))).toEqual(listTree(join(cwd, 'from')));
  },
);

describe.skipIf(hasNoTracing)('after an abort', () => {
  test.each([
    ['rejects once it has stopped', 'write', 'enough', 'old'],
    ['resolves if it got to its end', 'rename', 'resolved', 'new'],
  ])('an async call %s', async (_, pauseAt, outcome, content) => {
    const cwd = scratch({ file: 'old' });
    const { child, printed, ended, resume } = startTraced(
      `${IMPORTS}
      const controller = new AbortController();
      process.on('SIGUSR2', () => {
        controller.abort('enough');
        setImmediate(console.log, 'aborted');
      });
      const write = Files.writeFileAtomicAsync('file', 'new', { signal: controller.signal });
      console.log(await write.then(() => 'resolved', String), fs.readFileSync('file', 'utf8'));`,
      { cwd, pauseAt },
    );
    await printed('paused');
    child.kill('SIGUSR2');
    await printed('aborted');
    resume();
    expect((await ended).stdout).toBe(`paused\naborted\n${outcome} ${content}\n`);
    expect(listTree(cwd)).toEqual(['file']);
  });
});

test("async calls go on while libuv's pool is taken", async () => {
  const { child, printed, ended } = startProgram(
    `${IMPORTS}
    fs.read(0, Buffer.alloc(1), 0, 1, null, () => {});
    await Files.writeFileAtomicAsync('a', '');
    await Files.moveAsync('a', 'b');
    const found = await Files.findMatchingPathsAsync('*');
    for await (const { type } of Files.walkAsync('.')) found.push(type);
    await Files.removeAsync('b');
    console.log(...found);`,
    { cwd: scratch(), env: { UV_THREADPOOL_SIZE: '1' } },
  );
  expect(await printed('\n')).toBe('b file\n');
  child.stdin.end('.');
  await ended;
});
