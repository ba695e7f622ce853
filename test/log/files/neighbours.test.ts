// A log beside logrotate, deployment tools and many other writers.
import fs from 'node:fs';
import { join } from 'node:path';
import { FilesystemUtil } from 'keelson';
import { recoverLog } from 'keelson/log';
import { describe, expect, test } from 'vitest';
import { BECOME_NOBODY, hasNoLinks, opened } from '../../support/files.js';
import { hasNoLogrotate, hasNoStrace, logrotateWith } from '../../support/neighbours.js';
import { moduleFile, projectRoot, runProgram, startCommand } from '../../support/programs.js';
import { scratch } from '../../support/scratch.js';
import {
  bareObserver,
  IMPORTS,
  isWindows,
  KILL,
  namesIn,
  readLog,
  readRotated,
  readText,
  upTo,
} from '../support.js';
import { journalOf } from './journals.js';
import { numbersOf, startWriter, until, withTheTurn } from './writers.js';

const RENAMES = 'rename,renameat,renameat2';

describe.skipIf(hasNoLogrotate || hasNoStrace)("logrotate, with the manual's stanza,", () => {
  function stanzaFor(log) {
    const page = fs.readFileSync(join(projectRoot, 'docs', 'log', 'files.md'), 'utf8');
    return `${log} ${/^\/var\/log\/shop\/app\.log (\{[^}]+\})/m.exec(page)[1]}\n`;
  }

  test.each([
    ['at its own pace', []],
    [
      'when it is held up after each rename',
      [
        'strace',
        '-o',
        '/dev/null',
        '-e',
        `trace=${RENAMES}`,
        '-e',
        `inject=${RENAMES}:delay_exit=20000`,
      ],
    ],
  ])('loses no record of busy writers, %s', async (_, wrapper) => {
    const cwd = scratch();
    const writers = [await startWriter(cwd), await startWriter(cwd, { journal: false })];
    for (const { ask } of writers) await ask('void (globalThis.timer = setInterval(write, 1, 3))');
    const rotate = logrotateWith(stanzaFor(join(cwd, 'app.log')), wrapper);
    for (const _ of upTo(4)) {
      await until(() => fs.statSync(join(cwd, 'app.log')).size > 0);
      expect((await rotate()).stderr).toBe('');
    }
    const counts = [];
    for (const { ask, end } of writers) {
      counts.push(await ask('clearInterval(timer), next'));
      expect(await ask('faults')).toEqual([]);
      await end();
    }
    const names = ['app.log.4.gz', 'app.log.3.gz', 'app.log.2.gz', 'app.log.1', 'app.log'];
    expect(namesIn(cwd)).toEqual(names.toReversed());
    const records = names.flatMap((name) => readLog(join(cwd, name)));
    const numbers = ({ child }) => records.filter(({ pid }) => pid === child.pid).map(({ n }) => n);
    expect(writers.map(numbers)).toEqual(counts.map(upTo));
  });
});

test.each([
  ['a writer', (_cwd, writer) => writer.ask('write(1)')],
  ['a process that starts', (cwd) => startWriter(cwd).then(({ ask }) => ask('write(1)'))],
])('%s leaves a moved log to its rotator, and writes nothing to the old one', async (_, write) => {
  const cwd = scratch();
  const log = join(cwd, 'app.log');
  const writer = await startWriter(cwd);
  const turn = opened(join(cwd, 'app.log.writers'));
  fs.renameSync(log, `${log}.1`);
  // A slow machine must not use the rotator's time up.
  const touch = () => fs.utimesSync(cwd, new Date(), new Date());
  const writing = write(cwd, writer);
  let refusals = 0;
  await until(() => {
    touch();
    const isFree = FilesystemUtil.tryLock(turn);
    if (isFree) FilesystemUtil.unlock(turn);
    refusals = isFree ? 0 : refusals + 1;
    return refusals === 3 || fs.existsSync(log);
  });
  fs.writeFileSync(log, '', { flag: 'wx' });
  await writing;
  await until(() => readText(log) !== '');
  expect([readLog(log).length, readText(`${log}.1`)]).toEqual([1, '']);
});

test('the first process to open a log that has just been moved leaves it to its rotator too', async () => {
  const cwd = scratch({ 'app.log': 'old\n' });
  fs.utimesSync(join(cwd, 'app.log'), 1e9, 1e9);
  const { stdout } = await runProgram(
    `${IMPORTS} import fs from 'node:fs';
    const start = Date.now();
    fs.renameSync('app.log', 'app.log.1');
    configureLogging({ file: 'app.log' });
    console.log(Date.now() - start);`,
    { cwd },
  );
  expect(Number(stdout)).toBeGreaterThan(900);
});

test('the highest number of a journal falls when its writer has left', async () => {
  const cwd = scratch();
  await startWriter(cwd);
  const highest = () => fs.readFileSync(join(cwd, 'app.log.writers')).readUInt32LE(36);
  const second = await startWriter(cwd);
  expect(highest()).toBe(2);
  await second.end();
  await expect.poll(highest, { timeout: 20_000 }).toBe(1);
});

describe.skipIf(hasNoLinks)('releases that link their log to one file', () => {
  function deploy() {
    const root = scratch({ 'shared/app.log': '', 'one/': '', 'two/': '' });
    const [shared, one, two] = ['shared', 'one', 'two'].map((name) => join(root, name));
    fs.symlinkSync(join(shared, 'app.log'), join(one, 'app.log'));
    fs.symlinkSync(join('..', 'shared', 'app.log'), join(two, 'app.log'));
    return { root, shared, one, two };
  }

  async function killWithBacklog(writer, home) {
    await withTheTurn(home, () => writer.ask('write(100)').then(writer.kill));
  }

  test.each([
    ['the next release', (folder) => startWriter(folder).then(({ end }) => end())],
    ['recoverLog', (folder) => recoverLog(join(folder, 'app.log'))],
  ])('have a journal that %s finds through another link', async (_, recover) => {
    const { shared, one, two } = deploy();
    const victim = await startWriter(one);
    await killWithBacklog(victim, shared);
    fs.rmSync(one, { recursive: true });
    await recover(two);
    expect(numbersOf(victim, shared)).toEqual(upTo(100));
    expect([namesIn(shared), namesIn(two)]).toEqual([['app.log'], ['app.log']]);
  });

  test.each([
    ['an opening', (folder) => startWriter(folder).then(({ end }) => end())],
    ['recoverLog', (folder) => recoverLog(join(folder, 'app.log'))],
  ])(
    'have the journal that an earlier Keelson left beside the link found by %s',
    async (_, recover) => {
      const { shared, one } = deploy();
      const fixture = (name) => new URL(`../fixtures/format-1/${name}`, import.meta.url);
      fs.copyFileSync(fixture('app.log'), join(shared, 'app.log'));
      fs.copyFileSync(fixture('app.log.journal'), join(one, 'app.log.journal'));
      await recover(one);
      const messages = readLog(join(shared, 'app.log')).map(({ msg }) => msg);
      expect(messages).toEqual(upTo(14).map((n) => `record ${n}`));
      expect(namesIn(one).filter((name) => !name.includes('crash'))).toEqual(['app.log']);
    },
  );

  test("watch an earlier Keelson's writer that still lives beside the link", async () => {
    const { shared, one } = deploy();
    const journal = join(one, 'app.log.journal');
    fs.writeFileSync(journal, journalOf({ queue: ['late\n'] }));
    const living = opened(journal);
    FilesystemUtil.lock(living);
    await startWriter(one);
    expect(readText(join(shared, 'app.log'))).toBe('');
    FilesystemUtil.unlock(living);
    await until(() => !fs.existsSync(journal));
    expect(readText(join(shared, 'app.log'))).toBe('late\n');
  });

  test('take the journal along when the link is changed', async () => {
    const { root, shared, one } = deploy();
    const other = join(root, 'other');
    fs.mkdirSync(other);
    const writer = await startWriter(one);
    fs.symlinkSync(join(other, 'app.log'), join(one, 'new'));
    fs.renameSync(join(one, 'new'), join(one, 'app.log'));
    await until(() => namesIn(other).includes('app.log.journal'));
    await writer.ask('0'); // The change has ended.
    await killWithBacklog(writer, other);
    recoverLog(join(one, 'app.log'));
    expect([numbersOf(writer, other), namesIn(shared)]).toEqual([upTo(100), ['app.log']]);
  });

  test('go on in that file when an old release is deleted beneath its process', async () => {
    const { shared, two } = deploy();
    const writer = await startWriter(two);
    fs.rmSync(two, { recursive: true });
    await writer.ask('write(1), file.forceRotation(), write(1)');
    expect(await writer.ask('faults')).toEqual([]);
    await writer.end();
    const numbers = readRotated(shared).map(({ n }) => n);
    expect([numbers, namesIn(shared).length, fs.existsSync(two)]).toEqual([[0, 1], 2, false]);
  });

  test('write directly while the journal cannot follow a changed link', async () => {
    const { root, one } = deploy();
    const { stdout } = await runProgram(
      `${IMPORTS} import fs from 'node:fs';
      const file = configureLogging({ file: 'app.log' }).findObserver('file');
      fs.symlinkSync('../other.log', 'new');
      fs.renameSync('new', 'app.log');
      getLogger().info('first');
      for (const end = Date.now() + 20_000; file.isJournalEnabled() && Date.now() < end; );
      console.log(file.isJournalEnabled());
      for (let n = 0; n < 2000; n++) getLogger().info({ n });
      ${KILL}`,
      { cwd: one },
    );
    expect([stdout, readLog(join(root, 'other.log')).length]).toEqual(['false\n', 2001]);
  });

  test('try again to move the journal until the new target can be opened', async () => {
    const { root, one } = deploy();
    const writer = await startWriter(one);
    fs.symlinkSync(join(root, 'later', 'app.log'), join(one, 'new'));
    fs.renameSync(join(one, 'new'), join(one, 'app.log'));
    await expect.poll(() => writer.ask('faults'), { timeout: 20_000 }).toEqual(['ENOENT']);
    fs.mkdirSync(join(root, 'later'));
    await until(() => namesIn(join(root, 'later')).includes('app.log.journal'));
    expect(await writer.ask('faults')).toEqual(['ENOENT']);
  });

  test("have the file's name in the journal, and not the link's", () => {
    const { root, observer, open, write, read } = bareObserver({ 'disk/': '' });
    fs.symlinkSync(join('disk', '100%p.log'), join(root, 'app.log'));
    open();
    write('kept');
    observer.flush();
    const stored = fs.readFileSync(join(root, 'disk', '100%%p.log.writers')).subarray(80);
    expect([`${stored}`, observer.fileName(), read()]).toEqual([
      '100%p.log',
      join(root, 'app.log'),
      'kept\n',
    ]);
  });

  // Windows has no POSIX modes.
  test.skipIf(isWindows)('keep it beside the link if only the file can be written', async () => {
    const { root, shared, one } = deploy();
    fs.chmodSync(root, 0o755);
    fs.chmodSync(one, 0o777);
    fs.chmodSync(join(shared, 'app.log'), 0o666);
    fs.chmodSync(shared, 0o555);
    const { stderr } = await runProgram(
      `${IMPORTS} import { FilesystemUtil } from 'keelson'; ${BECOME_NOBODY}
      configureLogging({ file: 'app.log' });
      ${KILL}`,
      { cwd: one },
    );
    fs.chmodSync(shared, 0o755);
    expect([stderr, namesIn(one)]).toEqual(['', ['app.log', 'app.log.journal', 'app.log.writers']]);
  });
});

test.skipIf(hasNoStrace)(
  'an idle writer looks at two journals a round, of however many',
  async () => {
    const cwd = scratch();
    for (const _ of upTo(30)) {
      const { observer } = bareObserver();
      observer.enableFileLogging(join(cwd, 'app.log'));
    }
    const idle = moduleFile(`${IMPORTS}
    import { existsSync } from 'node:fs';
    configureLogging({ file: 'app.log' });
    existsSync('now-idle');
    process.stdin.resume().on('end', () => { ${KILL} });`);
    const words = ['-f', '-e', 'trace=%file', process.execPath, idle];
    const { child, output, ended } = startCommand('strace', words, { cwd });
    // Each round begins with a look for a journal past the last.
    const rounds = () =>
      (output.stderr.split('now-idle')[1] ?? '').split('app.log.journal.32"').slice(1, -1);
    await until(() => rounds().length >= 2);
    const opens = rounds().map((calls) => calls.match(/open.*app\.log\.journal/g)?.length ?? 0);
    child.stdin.end();
    await ended;
    expect(Math.max(...opens)).toBe(2);
  },
);
