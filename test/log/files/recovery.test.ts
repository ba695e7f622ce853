import { cpSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { recoverLog } from 'keelson/log';
import { describe, expect, test } from 'vitest';
import { keelson } from '../../support/command.js';
import { thrownBy } from '../../support/errors.js';
import { scratch } from '../../support/scratch.js';
import { bareObserver, isWindows, modeOf, namesIn, readText, recordOf, upTo } from '../support.js';
import { frameSize, journalOf, RINGS } from './journals.js';

const QUEUE = ['one\n', 'same\n', 'same\n', 'the last, and é\n'];
const ALL = QUEUE.join('');

function recover(files, name = 'app.log') {
  const root = scratch(files);
  return {
    ...recoverLog(join(root, name)),
    root,
    read: (file = name) => readText(join(root, file)),
  };
}

test('a journal of format 1 stays readable', () => {
  const root = scratch();
  for (const name of ['app.log', 'app.log.journal']) {
    cpSync(new URL(`../fixtures/format-1/${name}`, import.meta.url), join(root, name));
  }
  const { restored, damage, recordBuffer } = recoverLog(join(root, 'app.log'));
  expect({ restored, damage }).toEqual({ restored: 3, damage: [] });
  expect(readText(join(root, 'app.log'))).toBe(
    upTo(14)
      .map((n) => `{"msg":"record ${n}"}\n`)
      .join(''),
  );
  expect(recordBuffer).toMatchObject([{ severity: 160, category: 'db', message: 'about to fail' }]);
});

test("a writers' file of format 1 still names the current log, and its mode", () => {
  const root = scratch({ 'app-%T.log.journal': journalOf({ queue: QUEUE }) });
  const writers = new URL('../fixtures/writers-1/app.writers', import.meta.url);
  cpSync(writers, join(root, 'app-%T.log.writers'));
  recoverLog(join(root, 'app-%T.log'));
  const current = join(root, 'app-20270102_061321.log');
  expect(readText(current)).toBe(ALL);
  if (!isWindows) expect(modeOf(current)).toBe('640');
});

test.each([
  ['app.log.journal', ALL],
  ['app.log.20260102_030405', ALL],
  ['app.log.20260102_030405_1.gz', ALL],
  ['app.log.other', ''],
])('given the name %s, recovery finds the journal only if it is related', (name, expected) => {
  const { read } = recover({ 'app.log': '', 'app.log.journal': journalOf({ queue: QUEUE }) }, name);
  expect(read('app.log')).toBe(expected);
});

describe('each record is restored once and whole', () => {
  test('wherever the write was cut off, and wherever the ring wraps', () => {
    for (const length of upTo(Buffer.byteLength(ALL) + 1)) {
      const written = Buffer.from(ALL).subarray(0, length);
      const { root, restored, read } = recover({
        'app.log': Buffer.concat([Buffer.from('same\n'), written]),
        'app.log.journal': journalOf({ queue: QUEUE, offset: 5, position: 8192 - 8 * length }),
      });
      expect(read()).toBe(`same\n${ALL}`);
      expect(restored).toBe(QUEUE.length - written.filter((byte) => byte === 10).length);
      expect(namesIn(root)).toEqual(['app.log']);
    }
  });

  test.each([
    ['is gone', undefined, ALL],
    ['was truncated', '', ALL],
    ['was appended to', 'old\none\nsa[note]', `old\none\nsa[note]\n${ALL.slice(4)}`],
  ])('if the log %s', (_, log, expected) => {
    const journal = { 'app.log.journal': journalOf({ queue: QUEUE, offset: 4 }) };
    expect(recover(log === undefined ? journal : { ...journal, 'app.log': log }).read()).toBe(
      expected,
    );
  });

  test('if the log was renamed', () => {
    const root = scratch({ 'app.log': 'one\nsa' });
    const file = join(root, 'app.log');
    writeFileSync(
      `${file}.journal`,
      journalOf({ queue: QUEUE, stats: statSync(file, { bigint: true }) }),
    );
    renameSync(file, `${file}.1`);
    expect(recoverLog(file).restored).toBe(3);
    expect([readText(`${file}.1`), readText(file)]).toEqual(['one\nsame\n', ALL.slice(9)]);
  });

  test('by the pattern, or by the name of a file', () => {
    for (const name of ['app.%p.%Y.log', 'app.7.%Y.log', 'app.7.2020.log']) {
      const journal = journalOf({ queue: QUEUE, name: 'app.7.2020.log' });
      const { root, read } = recover(
        { 'app.7.%Y.log.journal': journal, 'other.log.journal': journal },
        name,
      );
      expect(read('app.7.2020.log')).toBe(ALL);
      expect(namesIn(root)).toEqual(['app.7.2020.log', 'other.log.journal']);
    }
  });

  test('to its own log, whatever file the journal names', () => {
    for (const name of ['victim', '../victim']) {
      const { root, read } = recover(
        { victim: '', 'in/app.log.journal': journalOf({ queue: QUEUE, name }) },
        'in/app.log',
      );
      expect([read(), read('victim'), namesIn(join(root, 'in'))]).toEqual([ALL, '', ['app.log']]);
    }
  });

  test('before the records of the process that opens the log', () => {
    const { observer, open, write, read, errors } = bareObserver({
      'app.log.journal': journalOf({ queue: QUEUE }),
    });
    open();
    write('new');
    observer.flush();
    expect([read(), observer.recovery().restored, errors]).toEqual([`${ALL}new\n`, 4, []]);
  });
});

describe('a damaged journal', () => {
  const second = RINGS + frameSize(QUEUE[0]);
  const withoutSecond = 'one\nsame\nthe last, and é\n';

  test.each([
    ['a changed record', (bytes) => bytes.fill('S', second + 24, second + 25), withoutSecond],
    ['a changed length', (bytes) => bytes.fill(0xff, second + 16, second + 20), withoutSecond],
    ['one header lost', (bytes) => bytes.fill(1, 0, 512), ALL],
    ['its end lost', (bytes) => bytes.fill(0xff, 4032, 4040), ALL],
    ['its end zeroed', (bytes) => bytes.fill(0, 4032, 4040), ALL],
    ['a cut', (bytes) => bytes.subarray(0, second + 10), 'one\n'],
    ['both headers lost', (bytes) => bytes.fill(1, 0, RINGS), ''],
    ['the version of one header changed', (bytes) => bytes.fill(2, 8, 9), ALL],
    ['a version that never was', () => journalOf({ queue: QUEUE, version: 0 }), ''],
  ])('with %s yields its good records, and is set aside', (_, spoil, expected) => {
    const { root, damage, read } = recover({
      'app.log': '',
      'app.log.journal': spoil(journalOf({ queue: QUEUE })),
      'app.log.journal.damaged-1': 'earlier',
    });
    expect(read()).toBe(expected);
    expect(damage).toEqual([
      {
        file: join(root, 'app.log.journal.damaged-2'),
        problems: expect.arrayContaining([expect.any(String)]),
      },
    ]);
    expect(namesIn(root)).toEqual([
      'app.log',
      'app.log.journal.damaged-1',
      'app.log.journal.damaged-2',
    ]);
  });

  test.each([0, 1024, 8192 - 16])(
    'with one record at %i and its end zeroed is not empty',
    (position) => {
      const journal = journalOf({ queue: ['only\n'], position }).fill(0, 4032, 4040);
      const { damage, read } = recover({ 'app.log': '', 'app.log.journal': journal });
      expect([damage.length, read()]).toEqual([1, 'only\n']);
    },
  );

  test('never yields what was not logged', () => {
    const queue = upTo(20).map((n) => `record ${n}\n`);
    const sound = journalOf({ queue, size: 1024 });
    const place = fc.oneof(fc.nat(100), fc.integer({ min: 4032, max: sound.length - 1 }));
    const property = fc.property(
      fc.array(fc.tuple(place, fc.nat(255)), { minLength: 1 }),
      (changes) => {
        const journal = Buffer.from(sound);
        for (const [at, byte] of changes) journal[at] = byte;
        const lines =
          recover({ 'app.log': '', 'app.log.journal': journal }).read().match(/.*\n/g) ?? [];
        expect(lines).toEqual(queue.filter((line) => lines.includes(line)));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 40 });
  });

  test('is reported when the log is opened', () => {
    const { root, open, errors } = bareObserver({ 'app.log.journal': 'not a journal' });
    open();
    expect(errors).toMatchObject([{ code: 'ERR_KEELSON_JOURNAL_DAMAGED' }]);
    expect(readFileSync(join(root, 'app.log.journal.damaged-1'), 'utf8')).toBe('not a journal');
  });

  test('is not one that was killed before its first record', () => {
    for (const journal of ['', Buffer.alloc(10_000)]) {
      const { root, damage } = recover({ 'app.log.journal': journal });
      expect([damage, namesIn(root)]).toEqual([[], []]);
    }
  });
});

describe('a journal of a newer format', () => {
  const newer = journalOf({ queue: ['newer\n'], version: 2 });
  const files = { 'app.log.journal': newer, 'app.log.journal.2': journalOf({ queue: QUEUE }) };

  test('is left as it is, while the others are recovered', () => {
    const { root, read, damage, newerJournals } = recover(files);
    const path = join(root, 'app.log.journal');
    expect([read(), damage, newerJournals]).toEqual([ALL, [], [path]]);
    expect(readFileSync(path).equals(newer)).toBe(true);
  });

  test('is reported once by a log, which takes another number for its own', () => {
    const { root, observer, open, write, read, errors } = bareObserver(files);
    open();
    write('own');
    expect(observer.isJournalEnabled()).toBe(true);
    observer.disableFileLogging(); // It looks for journals again.
    expect(errors).toMatchObject([{ code: 'ERR_KEELSON_JOURNAL_NEWER' }]);
    expect(read()).toBe(`${ALL}own\n`);
    expect(readFileSync(join(root, 'app.log.journal')).equals(newer)).toBe(true);
  });

  test('makes `keelson recover` fail', async () => {
    const cwd = scratch({ 'app.log.journal': newer });
    expect(await keelson(['recover', 'app.log'], { cwd })).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(/app\.log\.journal has a newer format/),
    });
  });
});

test('a journal that cannot be restored stays as it is', () => {
  const journal = journalOf({ queue: QUEUE });
  const root = scratch({ 'app.log/': '', 'app.log.journal': journal });
  expect(thrownBy(() => recoverLog(join(root, 'app.log'))).code).toBe('EISDIR');
  expect(readFileSync(join(root, 'app.log.journal'))).toEqual(journal);
  expect(thrownBy(() => recoverLog(join(root, 'no', 'app.log'))).code).toBe('ENOENT');
});

test('the record buffers of the last 16 crashes are kept', () => {
  const root = scratch();
  for (const n of upTo(18)) {
    const buffer = [JSON.stringify(recordOf(`crash ${n}`))];
    writeFileSync(join(root, 'app.log.journal'), journalOf({ buffer, created: n * 1001 }));
    recoverLog(join(root, 'app.log'));
  }
  expect(namesIn(root).map((name) => JSON.parse(readText(join(root, name))).message)).toEqual(
    upTo(18)
      .slice(2)
      .map((n) => `crash ${n}`),
  );
});
