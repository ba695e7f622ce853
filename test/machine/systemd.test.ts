// Services that `keelson service install` has written, under a running systemd.
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { isShortRun } from '../support/lengths.js';
import { PROJECT, useMachine } from './machine.js';

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');

const programOf = (name, body, settings = {}) => `
  import fs from 'node:fs';
  import { setTimeout as sleep } from 'node:timers/promises';
  import { runService } from 'keelson/service';
  await runService({ name: '${name}', ...${JSON.stringify(settings)} }, async (service) => {
    ${body}
  });`;

function useSystemd(release) {
  const machine = useMachine(release);
  beforeAll(() => machine.sh('useradd --system clerk; useradd --system stranger'));
  return {
    machine,
    /** Installs `code` as the unit `name`, which is stopped when the test ends. */
    async install(name, code, options = '') {
      await machine.write(`${PROJECT}/${name}.js`, code);
      onTestFinished(() => machine.attempt(`systemctl stop ${name}`));
      await machine.sh(`keelson service install ${name} ${options} -- ${PROJECT}/${name}.js
        systemctl daemon-reload`);
    },
    show: (name, property) => machine.sh(`systemctl show --value -p ${property} ${name}`),
    async journalOf(name) {
      const text = await machine.sh(`journalctl --sync; journalctl --all -o json -u ${name}`);
      return text.split('\n').map((line) => JSON.parse(line));
    },
  };
}

describe('systemd 252', () => {
  const { machine, install, show, journalOf } = useSystemd('bookworm');
  const long = test.skipIf(isShortRun);
  const as = (account, command) => machine.attempt(`sudo -u ${account} ${command}`);
  const statusOf = async (command) => JSON.parse(await machine.sh(`${command} STATUS`));

  const BUSY_SHOP = `
    import { TimedSemaphore } from 'keelson';
    import { configureLogging } from 'keelson/log';
    import { Counter, DefaultMetricsManager, PrometheusExporter } from 'keelson/metrics';
    const manager = configureLogging({ file: 'app.log', rotation: { kilobytes: 1 }, compress: true });
    DefaultMetricsManager.create({ shared: 'busy' });
    ${programOf(
      'busy',
      `let reloads = 0;
      service.onReload(() => service.setStatus('Reload ' + ++reloads));
      service.control.registerHandler('WORK', '', 'Works', async () => {
        (await TimedSemaphore.open('busy', 1).acquireAsync()).release();
        new Counter('shop', 'orders').increment();
        for (let n = 0; n < 50; n++) service.log.info({ n }, 'An order');
        await manager.flushAsync();
        await manager.flushAsync();
        return new PrometheusExporter().text();
      });`,
    )}`;

  async function expectWorking(name) {
    await machine.sh(`systemctl start ${name}; systemctl reload ${name}`);
    expect(await machine.sh(`keelson send ${name} WORK`)).toMatch(/^shop_orders_total 1$/m);
    expect(await statusOf(`keelson send ${name}`)).toMatchObject({ status: 'Reload 1' });
    const orders = `cd /var/lib/${name}; ls *.gz >/dev/null; zcat -f app.log *.gz | grep -c order`;
    expect(await machine.sh(orders)).toBe('50');
    await machine.sh(`systemctl stop ${name}`);
    expect([await show(name, 'Result'), await show(name, 'NRestarts')]).toEqual(['success', '0']);
  }

  async function exposureOf(name) {
    const report = await machine.sh(`systemd-analyze security --no-pager ${name}`);
    return Number(/exposure level for \S+ ([\d.]+)/.exec(report)[1]);
  }

  test('a hardened service has its channel, metrics, permits and a compressed log', async () => {
    await install('hard', BUSY_SHOP, '--harden');
    expect(await exposureOf('hard')).toBeLessThanOrEqual(3.5);
    await expectWorking('hard');
  });

  long('a hardened service with an account makes no call that the filter forbids', async () => {
    const killsInstead = '[Service]\nSystemCallErrorNumber=\n';
    await machine.write('/etc/systemd/system/strict.service.d/kill.conf', killsInstead);
    await install('strict', BUSY_SHOP, '--harden --account clerk');
    expect(await exposureOf('strict')).toBeLessThanOrEqual(3.5);
    await expectWorking('strict');
  });

  long('a hardened service in a home writes its own directory, and nothing else', async () => {
    await machine.sh(`mkdir -p /home/clerk/data /srv/open; chown clerk /home/clerk/data /home/clerk
      chmod 777 /srv/open; ln -s ${PROJECT}/node_modules /home/clerk/; ln -s /home/clerk /opt/home`);
    const tryWriting = `service.setStatus(['.', '..', '/srv/open'].map((folder) => {
      try { return fs.writeFileSync(folder + '/file', '') ?? 'written'; } catch ({ code }) { return code; }
    }).join());`;
    await machine.write('/home/clerk/main.mjs', programOf('home', tryWriting));
    onTestFinished(() => machine.attempt('systemctl stop home'));
    const installed = await machine.attempt(`
      keelson service install home --harden --account clerk -C /opt/home/data -- /opt/home/main.mjs
      systemctl daemon-reload; systemctl start home`);
    expect(installed).toMatchObject({ status: 0, stderr: '' });
    expect(await show('home', 'StatusText')).toBe('written,EROFS,EROFS');
    expect(await exposureOf('home')).toBeLessThanOrEqual(3.5);
  });

  long.for([0, 1])("the README's service runs by the manual's commands, set %d", async (index) => {
    const [, service] = /## A service.*?```js\n(.*?)```/s.exec(read('README.md'));
    const [section] = /\n## systemd\n.*?\n## /s.exec(read('docs/services/daemons.md'));
    const blocks = Array.from(section.matchAll(/```console\n(.*?)```/gs), ([, block]) => block);
    await machine.sh(`rm -rf /opt/shop /var/lib/shop /var/lib/private/shop
      cp -a ${PROJECT} /opt/shop`);
    await machine.write('/opt/shop/shop.js', service);
    onTestFinished(() => machine.attempt('systemctl stop shop'));
    const commands = blocks[index].replace(/^\$ /gm, '');
    const { status, stdout, stderr } = await machine.attempt(commands);
    expect([status, stderr.replace(/Created symlink.*\n/, '')]).toEqual([0, '']);
    expect(stdout).toMatch('"state": "running"');
    expect(await machine.sh('busybox wget -qO- http://127.0.0.1:8080')).toBe('Hello');
    await machine.sh('systemctl stop shop');
    expect(await machine.sh('cat /var/lib/shop/shop.log')).toMatch('served');
  });

  long('install warns of what the account cannot do', async () => {
    await machine.sh(`mkdir -p /srv/app /srv/shared /root/app; touch /srv/app/a.js /root/app/a.js
      setfacl -m u:clerk:rwx /srv/shared`);
    const warningsOf = async (options) =>
      (await machine.attempt(`keelson service install warned ${options}`)).stderr;
    expect(await warningsOf('--account clerk -- /srv/app/a.js')).toMatch(
      /clerk cannot write in the working directory \/srv\/app.*--directory/,
    );
    expect(await warningsOf('--account clerk -C /srv/shared -- /srv/app/a.js')).toBe('');
    expect(await warningsOf('--harden -- /root/app/a.js')).toMatch('cannot read /root/app/a.js');
  });

  long('a service comes up after more than five quick failures', async () => {
    await install('patient', programOf('patient', "fs.readFileSync('/run/database');"));
    // Under emulation a start takes seconds, so the window in which five count is made as much longer.
    await machine.write(
      '/etc/systemd/system.conf.d/slow.conf',
      '[Manager]\nDefaultStartLimitIntervalSec=600\n',
    );
    await machine.sh('systemctl daemon-reexec; systemctl start --no-block patient');
    await expect.poll(async () => Number(await show('patient', 'NRestarts'))).toBeGreaterThan(6);
    await machine.sh('touch /run/database');
    await expect.poll(() => show('patient', 'ActiveState')).toBe('active');
  });

  long.for([
    ['a control channel', {}],
    ['none', { control: false }],
  ])('systemctl reload waits for a service with %s, and fails with it', async ([, settings]) => {
    const body = `
      process.on('SIGHUP', () => fs.appendFileSync('events', 'signal '));
      service.onReload(async () => {
        await sleep(3000);
        fs.appendFileSync('events', 'reloaded ');
        if (fs.existsSync('broken')) throw new Error('The settings are broken');
      });`;
    await machine.sh('rm -rf /srv/reloading; install -d -o clerk /srv/reloading');
    const program = programOf('other-name', body, settings);
    await install('reloading', program, '--account clerk -C /srv/reloading');
    const reload = 'systemctl reload reloading; cat /srv/reloading/events';
    expect(await machine.sh(`systemctl start reloading; ${reload}`)).toBe('signal reloaded');
    expect(await machine.attempt(`touch /srv/reloading/broken; ${reload}`)).toMatchObject({
      status: 1,
    });
    expect((await journalOf('reloading')).map(({ MESSAGE }) => MESSAGE)).toContain(
      'keelson: The settings are broken',
    );
    expect(await machine.sh(`rm /srv/reloading/broken; ${reload}`)).toBe(
      'signal reloaded '.repeat(3).trim(),
    );
    const { status } = await machine.attempt('keelson send reloading STATUS');
    expect(status).toBe(settings.control === false ? 1 : 0);
  });

  long('systemctl reload signals a program that does not call runService', async () => {
    await machine.write(
      '/etc/systemd/system/plain.service.d/a.conf',
      '[Service]\nNotifyAccess=all',
    );
    await install(
      'plain',
      `import { execSync } from 'node:child_process';
      process.on('SIGHUP', () => execSync('systemd-notify --status=Signalled'));
      execSync('systemd-notify --ready');
      setInterval(() => {}, 1000);`,
    );
    await machine.sh('systemctl start plain; systemctl reload plain');
    await expect.poll(() => show('plain', 'StatusText')).toBe('Signalled');
  });

  long('an uncaught error that is followed by an end by force is a failure', async () => {
    await machine.write(
      '/etc/systemd/system/stuck.service.d/once.conf',
      '[Service]\nRestartSec=1h',
    );
    const body = `service.onShutdown(() => new Promise(() => {}));
      setTimeout(() => { throw new Error('Broken'); }, 100);`;
    await install('stuck', programOf('stuck', body, { gracePeriod: 3000 }));
    await machine.sh('systemctl start stuck');
    await expect.poll(() => show('stuck', 'SubState')).toBe('auto-restart');
    const story = (await journalOf('stuck')).map(({ MESSAGE }) => MESSAGE).join('\n');
    expect(story).toMatch(/Ending the process.*status=1\/FAILURE.*Failed with result/s);
    expect(story).not.toMatch('Deactivated successfully');
  });

  long(
    'root reaches a service by its name, and no other user does or is taken for it',
    async () => {
      await install('reached', programOf('reached', ''), '--account clerk -C /tmp');
      await machine.sh(`systemd-run --uid=stranger --unit=impostor --service-type=notify \
      node ${PROJECT}/reached.js`);
      onTestFinished(() => machine.attempt('systemctl stop impostor'));
      expect(await machine.attempt('keelson send reached STATUS')).toMatchObject({ status: 69 });

      await machine.sh('systemctl start reached');
      const pid = Number(await show('reached', 'MainPID'));
      expect(await statusOf('keelson send reached')).toMatchObject({ pid });
      expect(await statusOf('sudo -u clerk keelson send reached')).toMatchObject({ pid });
      expect(await statusOf('sudo -u stranger keelson send reached')).toMatchObject({
        pid: Number(await show('impostor', 'MainPID')),
      });
      expect(await as('daemon', 'keelson send reached STATUS')).toMatchObject({ status: 69 });
      const pipe = await machine.sh('find /run/keelson/reached -type p');
      expect(await as('stranger', `keelson send ${pipe} STOP`)).toMatchObject({ status: 1 });
      expect(await as('stranger', 'mkdir /run/keelson/new')).toMatchObject({ status: 1 });

      await machine.sh('keelson send reached STOP');
      await expect.poll(() => show('reached', 'ActiveState')).toBe('inactive');
    },
  );

  long("the journal has the service's name, and a long error's priority throughout", async () => {
    const body = "service.log.error('Long: ' + 'é<0>'.repeat(24_000));";
    await install('talker', programOf('talker', body));
    await machine.sh('systemctl start talker; systemctl stop talker');
    const own = (await journalOf('talker')).filter(({ _TRANSPORT }) => _TRANSPORT === 'stdout');
    expect(new Set(own.map((entry) => entry.SYSLOG_IDENTIFIER))).toEqual(new Set(['talker']));
    const parts = own.filter(({ PRIORITY }) => PRIORITY !== '6');
    expect(new Set(parts.map(({ PRIORITY }) => PRIORITY))).toEqual(new Set(['3']));
    const { msg } = JSON.parse(parts.map(({ MESSAGE }) => MESSAGE).join(''));
    expect(msg === `Long: ${'é<0>'.repeat(24_000)}`).toBe(true);
  });

  long('the watchdog restarts a service whose event loop hangs', async () => {
    const body = "service.control.registerHandler('HANG', '', 'Hangs', () => { for (;;); });";
    await install('hanging', programOf('hanging', body), '--watchdog 10000');
    await machine.attempt('systemctl start hanging; keelson send -t 1000 hanging HANG');
    await expect.poll(() => show('hanging', 'NRestarts')).toBe('1');
    expect((await journalOf('hanging')).map(({ MESSAGE }) => MESSAGE).join()).toMatch('Watchdog');
  });

  long('a socket unit gives a hardened service a port below 1024', async () => {
    await machine.write('/etc/systemd/system/web.socket', '[Socket]\nListenStream=127.0.0.1:80');
    const body = `const { createServer } = await import('node:http');
      await service.listen(createServer((_, response) => response.end('Hello')), 8080);`;
    await install('web', programOf('web', body), '--harden');
    onTestFinished(() => machine.attempt('systemctl stop web.socket'));
    const fetch = 'systemctl start web.socket; busybox wget -qO- http://127.0.0.1';
    expect(await machine.sh(fetch)).toBe('Hello');
  });

  long("a user's own systemd runs and reloads a service", async () => {
    const body = "let count = 0; service.onReload(() => { if (++count === 2) throw 'Broken'; });";
    await machine.write(`${PROJECT}/own.js`, programOf('own', body));
    onTestFinished(() => machine.attempt('systemctl stop session'));
    // The guest has no logins, which would start this.
    await machine.sh(`useradd --create-home --uid 2000 owner
      systemd-run --unit=session --uid=owner --service-type=notify -p Delegate=yes \\
        -p RuntimeDirectory=user/2000 -E XDG_RUNTIME_DIR=/run/user/2000 /lib/systemd/systemd --user`);
    const statuses = [];
    for (const command of [
      `keelson service install own --user -- ${PROJECT}/own.js`,
      ...['daemon-reload', 'start own', 'reload own', 'reload own'].map(
        (action) => `systemctl --user ${action}`,
      ),
      'keelson send own STATUS',
    ]) {
      statuses.push((await as('owner', `XDG_RUNTIME_DIR=/run/user/2000 ${command}`)).status);
    }
    expect(statuses).toEqual([0, 0, 0, 0, 1, 0]);
  });

  long('a unit of format 1 runs, and is updated and removed', async () => {
    await machine.sh(`id shop || useradd --system shop
      mkdir -p /opt/shop /usr/bin; ln -sf /usr/local/bin/node /usr/bin/node
      cp -a ${PROJECT}/. /opt/shop`);
    await machine.write('/opt/shop/shop.js', programOf('shop', ''));
    await machine.write(
      '/etc/systemd/system/shop.service',
      read('test/bin/fixtures/unit-1.service'),
    );
    await machine.sh('systemctl daemon-reload; systemctl enable --now shop; systemctl reload shop');
    await machine.sh(`keelson service install shop --account shop -- /opt/shop/shop.js
      systemctl daemon-reload; systemctl reload shop; systemctl restart shop`);
    expect(await statusOf('keelson send shop')).toMatchObject({ state: 'running' });
    await machine.sh(
      'keelson service uninstall shop; systemctl stop shop; systemctl daemon-reload',
    );
    expect(await show('shop', 'LoadState')).toBe('not-found');
  });
});

describe.skipIf(isShortRun)('systemd 257', () => {
  const { machine, install, show, journalOf } = useSystemd('trixie');

  test('waits ever longer between the restarts of a service that fails', async () => {
    await install('failing', 'process.exit(1);');
    await machine.sh('systemctl start --no-block failing');
    await expect.poll(async () => Number(await show('failing', 'NRestarts'))).toBeGreaterThan(3);
    const entries = await journalOf('failing');
    const timesOf = (text) =>
      entries.filter(({ MESSAGE }) => MESSAGE.includes(text)).map((e) => e.__MONOTONIC_TIMESTAMP);
    const [failures, restarts] = [timesOf('Failed with result'), timesOf('Scheduled restart')];
    expect((restarts[3] - failures[3]) / 1e6).toBeGreaterThan(5);
  });

  test('reloads a hardened service, and fails with its handler', async () => {
    const body = "let count = 0; service.onReload(() => { if (++count === 2) throw 'Broken'; });";
    await install('hard', programOf('hard', body), '--harden');
    await machine.sh('systemctl start hard');
    const reload = async () => (await machine.attempt('systemctl reload hard')).status;
    expect([await reload(), await reload(), await reload()]).toEqual([0, 1, 0]);
  });
});
