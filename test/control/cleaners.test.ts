// What a cleaner of /tmp does to a channel. Windows' pipes are no files, so nothing removes them.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { PipeControlChannel, PipeUtil } from 'keelson/control';
import { describe, expect, onTestFinished, test } from 'vitest';
import { recordsOf, startService } from '../service/support.js';
import { cleanWithTmpfiles, hasNoTmpfiles } from '../support/neighbours.js';
import { scratch } from '../support/scratch.js';
import { isWindows } from '../support/signals.js';
import { listen } from './pipes.js';

const untilOpen = (name) =>
  expect.poll(() => PipeUtil.isOpenForReading(name), { timeout: 20_000 }).toBe(true);

test.skipIf(hasNoTmpfiles)('systemd-tmpfiles leaves a pipe', async () => {
  const { name } = listen();
  fs.writeFileSync(`${name}.other`, '');
  const pipe = fs.openSync(name, 'w'); // So that another pipe cannot have its number.
  onTestFinished(() => fs.closeSync(pipe));
  await cleanWithTmpfiles(dirname(name));
  expect([fs.readdirSync(dirname(name)), fs.fstatSync(pipe).nlink]).toEqual([['pipe'], 1]);
});

describe.skipIf(isWindows)('a channel', () => {
  test.each([
    ['its pipe', (name) => name],
    ['its folder', dirname],
  ])('gets %s back, each time', async (_, choose) => {
    const { name, events, channel } = listen(() => 'here');
    for (const message of ['one', 'two', 'three']) {
      fs.rmSync(choose(name), { recursive: true, maxRetries: 3 });
      await untilOpen(name);
      expect(await PipeUtil.requestAsync(name, message)).toBe('here');
    }
    expect([events, fs.statSync(dirname(name)).mode & 0o077]).toEqual([['one', 'two', 'three'], 0]);
    channel.stop();
    expect(fs.readdirSync(dirname(name))).toEqual([]);
  });

  test('gives its folder the mode that it had', async () => {
    const folder = scratch();
    fs.chmodSync(folder, 0o1777);
    using channel = new PipeControlChannel(() => {});
    channel.start(join(folder, 'pipe'));
    fs.rmSync(folder, { recursive: true, maxRetries: 3 });
    await untilOpen(join(folder, 'pipe'));
    expect(fs.statSync(folder).mode & 0o7777).toBe(0o1777);
  });

  test('still hears a writer that has the removed pipe open', async () => {
    const { name, heard } = listen();
    const writer = fs.openSync(name, 'w');
    onTestFinished(() => fs.closeSync(writer));
    fs.writeSync(writer, 'a half and ');
    fs.rmSync(name);
    await untilOpen(name);
    PipeUtil.send(name, 'new');
    await heard(1);
    fs.writeSync(writer, 'the rest\n');
    expect(await heard(2)).toEqual(['new', 'a half and the rest']);
  });

  test('reports once that a file has taken the name, and takes it when it is free', async () => {
    const { name, heard } = listen();
    fs.writeFileSync(`${name}.plain`, 'STOP\n');
    fs.renameSync(`${name}.plain`, name);
    await heard(1);
    fs.rmSync(name);
    await untilOpen(name);
    PipeUtil.send(name, 'back');
    expect(await heard(2)).toEqual(['!EEXIST', 'back']);
  });
});

describe.skipIf(isWindows)('the only instance', () => {
  const start = (SOCKDIR) =>
    startService('', { name: 'only', settings: { singleInstance: true }, env: { SOCKDIR } });

  test.each(['run/only', 'run'])(
    'stays so without %s, even while it is suspended, until it is killed',
    async (removed) => {
      const root = scratch({ 'run/': '', 'other/': '' });
      const folder = join(root, 'run');
      const first = start(folder);
      await first.ready();
      first.child.kill('SIGSTOP');
      fs.rmSync(join(root, removed), { recursive: true });
      fs.mkdirSync(folder, { recursive: true });
      const second = start(folder);
      const [record] = recordsOf(await second.printed('\n'));
      expect(record.err?.code).toBe('ERR_KEELSON_ALREADY_RUNNING');
      await start(join(root, 'other')).ready();
      first.child.kill('SIGKILL');
      await first.ended;
      await start(folder).ready();
    },
  );
});
