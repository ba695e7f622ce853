// `keelson service` on Linux. Units are written to temporary folders only.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { hasProgram } from '../service/support.js';
import { keelson } from '../support/command.js';
import { projectRoot, runProgram } from '../support/programs.js';
import { listTree, scratch } from '../support/scratch.js';

const AWKWARD = [
  'two words',
  '"quoted"',
  "it's",
  '100%',
  '%n',
  '$HOME',
  `$\{A}`,
  'a\\b\\',
  '',
  ';',
  'é😀',
  'a\nb',
  '--',
  '-x',
];

function setUp(folder = 'app', parent = undefined) {
  const cwd = scratch({ [`${folder}/main.js`]: '' }, parent);
  const place = ['--unit-directory', 'units'];
  return {
    cwd,
    unit: join(cwd, 'units', 'shop.service'),
    install: (options = [], args = []) =>
      keelson(
        ['service', 'install', 'shop', ...place, ...options, '--', `${folder}/main.js`, ...args],
        { cwd },
      ),
    uninstall: () => keelson(['service', 'uninstall', 'shop', ...place], { cwd }),
  };
}

describe.skipIf(!hasProgram('systemd-analyze'))('systemd accepts the unit', () => {
  function verify(unit, flags = [], env = {}) {
    const { status, stdout, stderr } = spawnSync('systemd-analyze', ['verify', ...flags, unit], {
      encoding: 'utf8',
      env: { ...process.env, XDG_RUNTIME_DIR: scratch(), ...env },
    });
    return { status, output: stdout + stderr };
  }

  test.for([
    [['--account', 'nobody', '--watchdog', '5000']],
    [['--user']],
    [['--harden']],
    [['--harden', '--account', 'nobody', '--directory', '.']],
  ])('with %j', async ([options]) => {
    const { install, unit } = setUp();
    expect(await install(options)).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('enable --now shop.service'),
    });
    const { status, output } = verify(
      unit,
      options.filter((flag) => flag === '--user'),
    );
    expect([status, output.replace(/.*Special user nobody.*\n/, '')]).toEqual([0, '']);
  });

  test('and rates it 3.5 or better if it is hardened', async () => {
    const { install, unit } = setUp();
    await install(['--harden']);
    const rate = ['security', '--offline=true', '--threshold=35', unit];
    expect(spawnSync('systemd-analyze', rate).status).toBe(0);
  });

  test('and reads from it the very words that were given', async () => {
    const folder = 'my "app" 100% $x';
    const { cwd, install, unit } = setUp(folder);
    await install(
      ['--env', 'A=1 "2" %n $B', '--description', '50% off', '--node-option=--no-warnings'],
      AWKWARD,
    );
    expect(verify(unit)).toEqual({ status: 0, output: '' });
    const { output } = verify(unit, [], { SYSTEMD_LOG_LEVEL: 'debug' });
    const setting = (name) =>
      new RegExp(`Unit shop.service:.*?\\t${name}: ([^\\n]*)`, 's').exec(output)[1];
    const afterOwnVariable = 'Environment: KEELSON_UNIT_PIPE=\\S+\\s+Environment';
    expect(['Description', 'WorkingDirectory', afterOwnVariable].map(setting)).toEqual([
      '50% off',
      join(cwd, folder),
      'A=1 "2" %n $B',
    ]);
    // It shows each word with C's escapes, before it has turned `$$` into `$`.
    const words = setting('-> ExecStart:\\n\\t+Command Line')
      .match(/"(\\.|[^"\\])*"|\S+/g)
      .map((word) =>
        word.startsWith('"')
          ? word.slice(1, -1).replace(/\\(.)/g, (_, next) => (next === 'n' ? '\n' : next))
          : word,
      );
    const given = [process.execPath, '--no-warnings', join(cwd, folder, 'main.js'), ...AWKWARD];
    expect(words).toEqual(given.map((word) => word.replaceAll('$', '$$$$')));
  });
});

describe.skipIf(process.platform !== 'linux')('keelson service', () => {
  test('prints what it installs, updates it, and removes it with its link', async () => {
    const { cwd, install, uninstall, unit } = setUp();
    await install();
    await install([], ['second']);
    const { stdout } = await keelson(['service', 'print', 'shop', '--', 'app/main.js', 'second'], {
      cwd,
    });
    expect(fs.readFileSync(unit, 'utf8')).toBe(stdout);
    expect(stdout).toMatch(/^Type=notify\nExecStart=.*main\.js second$/m);
    fs.mkdirSync(join(cwd, 'units/multi-user.target.wants'));
    fs.symlinkSync(unit, join(cwd, 'units/multi-user.target.wants/shop.service'));
    expect((await uninstall()).status).toBe(0);
    expect(listTree(join(cwd, 'units'))).toEqual(['multi-user.target.wants']);
    expect(await uninstall()).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('there is no unit'),
    });
  });

  test('updates and removes a unit of format 1', async () => {
    const { install, uninstall, unit } = setUp();
    const plant = () => fs.cpSync(new URL('fixtures/unit-1.service', import.meta.url), unit);
    plant();
    expect((await install([], ['updated'])).status).toBe(0);
    expect(fs.readFileSync(unit, 'utf8')).toMatch('main.js updated\n');
    plant();
    expect([(await uninstall()).status, fs.existsSync(unit)]).toEqual([0, false]);
  });

  test('writes the account, the watchdog and the way to reload', async () => {
    const options = ['--account', 'clerk', '--watchdog', '5000'];
    const { stdout } = await keelson(['service', 'print', 'shop', ...options, '--', 'main.js']);
    expect(stdout.split('\n').filter((line) => /^(ExecReload|User|Watchdog)/.test(line))).toEqual([
      expect.stringMatching(/^ExecReload=.* send .* SIGHUP; else kill -HUP \$\$MAINPID.*bin\.js$/),
      'User=clerk',
      'WatchdogSec=5000ms',
    ]);
  });

  test('has systemd restart a service that fails, even if its stop is then forced', async () => {
    const { stdout } = await keelson(['service', 'print', 'shop', '--', 'main.js']);
    expect(stdout).toMatch('\nRestart=on-failure\nRestartForceExitStatus=SIGTERM\n');
  });

  test.for([
    [253, []],
    [254, ['RestartSteps=5', 'RestartMaxDelaySec=30']],
  ])('has systemd %d try for ever, with the delays that it knows', async ([version, steps]) => {
    const PATH = scratch({ systemctl: `#!/bin/sh\necho 'systemd ${version} (${version}.1)'` });
    fs.chmodSync(join(PATH, 'systemctl'), 0o755);
    const { stdout } = await keelson(['service', 'print', 'shop', '--', 'a.js'], { env: { PATH } });
    expect(stdout.match(/^(StartLimit|Restart(Sec|Steps|Max)).*/gm)).toEqual([
      'StartLimitIntervalSec=0',
      'RestartSec=1',
      ...steps,
    ]);
  });

  test("reloads through the script's own copy of Keelson, by a path that outlasts an update", async () => {
    const cwd = scratch({ 'store/keelson@1/dist/bin.js': '', 'node_modules/': '' });
    fs.symlinkSync('../store/keelson@1', join(cwd, 'node_modules/keelson'));
    const { stdout } = await keelson(['service', 'print', 'shop', '--', 'src/main.js'], { cwd });
    expect(stdout).toMatch(` ${cwd}/node_modules/keelson/dist/bin.js\n`);
  });

  // Only root can act as another account.
  test.skipIf(process.getuid?.() !== 0)('warns of each right that the account lacks', async () => {
    const { cwd, install } = setUp();
    const lacks = async () => {
      const { status, stderr } = await install(['--account', 'nobody']);
      return [status, ...(stderr.match(/(?<=account nobody cannot )(read|write)/g) ?? [])];
    };
    expect(await lacks()).toEqual([0, 'read', 'write']);
    for (const path of ['', 'app', 'app/main.js']) fs.chmodSync(join(cwd, path), 0o755);
    expect(await lacks()).toEqual([0, 'write']);
    fs.chmodSync(join(cwd, 'app'), 0o777);
    expect(await lacks()).toEqual([0]);
  });

  test('warns of a missing account, and of a script that hardening hides', async () => {
    const { install } = setUp('app', '/tmp');
    const { stderr } = await install(['--account', 'no-such-clerk', '--harden']);
    expect(stderr).toMatch(/^keelson: warning: .*cannot see .*main\.js$/m);
    expect(stderr).toMatch(/^keelson: warning: there is no account no-such-clerk/m);
  });

  test("refuses to harden a service whose state directory is the system's", async () => {
    const { cwd } = setUp();
    const [name] = fs.readdirSync('/var/lib').filter((each) => /^(dpkg|rpm|apk|misc)$/.test(each));
    const args = [name, '--harden', '--unit-directory', 'units', '--', 'app/main.js'];
    expect(await keelson(['service', 'install', ...args], { cwd })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`would take over /var/lib/${name}`),
    });
    expect(fs.existsSync(join(cwd, 'units'))).toBe(false);
  });

  test("puts a user's unit in their configuration, unless it would hide the system's", async () => {
    const { cwd } = setUp();
    const options = { cwd, env: { XDG_CONFIG_HOME: join(cwd, 'config') } };
    const install = (name) =>
      keelson(['service', 'install', name, '--user', '--', 'app/main.js'], options);
    expect((await install('shop')).stdout).toMatch('loginctl enable-linger');
    if (fs.existsSync('/usr/lib/systemd/user/systemd-exit.service')) {
      expect((await install('systemd-exit')).stderr).toMatch('would take the place of');
    }
    expect(listTree(join(cwd, 'config/systemd/user'))).toEqual(['shop.service']);
  });

  test.for([
    ['was not written by keelson', (unit) => fs.writeFileSync(unit, '[Service]\n')],
    ['has been edited', (unit) => fs.appendFileSync(unit, 'Alias=a.service\n')],
    ['was not written by keelson', (unit) => fs.rmSync(unit) ?? fs.symlinkSync('/dev/null', unit)],
  ])('leaves a unit that %s', async ([problem, change]) => {
    const { install, uninstall, unit } = setUp();
    await install();
    change(unit);
    const before = fs.readFileSync(unit, 'utf8');
    const refusal = { status: 1, stderr: expect.stringContaining(problem) };
    expect([await install([], ['new']), await uninstall()]).toMatchObject([refusal, refusal]);
    expect(fs.readFileSync(unit, 'utf8')).toBe(before);
  });

  const runAfter = (preparation, args, cwd) =>
    runProgram(
      `import { FilesystemUtil } from 'keelson';
      FilesystemUtil.exists('.');
      await import('${pathToFileURL(join(projectRoot, 'dist', 'service.js'))}');
      ${preparation};
      await import('${pathToFileURL(join(projectRoot, 'dist', 'bin.js'))}');`,
      { cwd, args: ['service', 'install', 'shop', '--unit-directory', 'units', '--', ...args] },
    );

  test('says what rights it lacks', async () => {
    const { cwd } = setUp();
    fs.chmodSync(cwd, 0o755);
    fs.mkdirSync(join(cwd, 'units'), { mode: 0o555 });
    // Once the command has been loaded, from wherever this user cannot read.
    const dropRoot = `const { argv } = process;
      Object.defineProperty(process, 'argv', { get: () => (process.getuid() || process.setuid(65534), argv) })`;
    expect(await runAfter(dropRoot, ['app/main.js'], cwd)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(
        /the right to write to .*units \(EACCES\); run it as root, or with --user/,
      ),
    });
  });

  test('says on macOS that launchd is not supported', async () => {
    const onMac = "Object.defineProperty(process, 'platform', { value: 'darwin' })";
    expect(await runAfter(onMac, ['app/main.js'], setUp().cwd)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('launchd is not supported'),
    });
  });

  test.for([
    [['../shop', '--', 'app/main.js'], 2, 'letters, digits'],
    [['shop'], 2, 'command'],
    [['shop', '--', 'node', 'app/main.js'], 2, 'without node before it'],
    [['shop', '--description', 'a\nUser=root', '--', 'app/main.js'], 2, 'one line'],
    [['shop', '--env', 'A', '--', 'app/main.js'], 2, 'NAME=VALUE'],
    [['shop', '--env', 'A=\uffff', '--', 'app/main.js'], 2, 'free of Unicode noncharacters'],
    [['shop', '--', 'app/main.js', 'a\u{1fffe}'], 2, 'free of Unicode noncharacters'],
    [['shop', '--harden', '--user', '--', 'app/main.js'], 2, 'left out with --user'],
    [['shop', '--', 'none.js'], 1, 'there is no script'],
    [['shop', '-C', 'none', '--', 'app/main.js'], 1, 'there is no folder'],
  ])('refuses %j', async ([args, status, problem]) => {
    const { cwd } = setUp();
    expect(
      await keelson(['service', 'install', '--unit-directory', 'units', ...args], { cwd }),
    ).toMatchObject({
      status,
      stderr: expect.stringContaining(problem),
    });
    expect(fs.existsSync(join(cwd, 'units'))).toBe(false);
  });
});
