// A throw-away Debian guest under qemu, with no network. scripts/lib/guest.js makes its disks.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { afterAll, beforeAll } from 'vitest';

const { workspace, programs, systems } = JSON.parse(process.env.KEELSON_TEST_MACHINE);

/** The project in which the tarball is installed. The `keelson` on the guest's PATH is its own. */
export const PROJECT = '/usr/local/project';

class Machine {
  #system;
  #folder = mkdtempSync(join(workspace, 'guest-'));
  #qemu;
  #ended;
  #waiting = new Map();
  #lastId = 0;

  constructor(release) {
    this.#system = systems[release];
    writeFileSync(join(this.#folder, 'data.img'), '');
    truncateSync(join(this.#folder, 'data.img'), 2 ** 36);
  }

  /** Only /dev/vdc keeps what an earlier boot has written. */
  async boot() {
    const screen = join(this.#folder, 'console.log');
    const options = [
      ['-accel', 'tcg', '-cpu', 'Nehalem', '-m', '2048', '-nodefaults', '-no-reboot'],
      ['-display', 'none', '-nic', 'none', '-serial', `file:${screen}`],
      ['-kernel', join(this.#system, 'kernel'), '-initrd', join(this.#system, 'initrd')],
      ['-append', 'console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests'],
      ['-drive', `if=virtio,format=raw,snapshot=on,file=${join(this.#system, 'system.img')}`],
      ['-drive', `if=virtio,format=raw,snapshot=on,file=${programs}`],
      ['-drive', `if=virtio,format=raw,discard=unmap,file=${join(this.#folder, 'data.img')}`],
      ['-chardev', 'stdio,id=agent,signal=off'],
      ['-device', 'virtio-serial', '-device', 'virtserialport,chardev=agent'],
    ];
    // setpriv ends the guest with this process, however that ends.
    this.#qemu = spawn('setpriv', ['--pdeathsig=KILL', 'qemu-system-x86_64', ...options.flat()], {
      stdio: ['pipe', 'pipe', 'inherit'],
      env: { ...process.env, TMPDIR: this.#folder },
    });
    this.#ended = once(this.#qemu, 'close');
    this.#ended.then(() => {
      const error = new Error(`The guest has ended:\n${readFileSync(screen, { flag: 'a+' })}`);
      for (const { reject } of this.#waiting.values()) reject(error);
      this.#waiting.clear();
    });
    createInterface({ input: this.#qemu.stdout }).on('line', (line) => {
      const { id, ...outcome } = JSON.parse(line);
      this.#waiting.get(id).resolve(outcome);
      this.#waiting.delete(id);
    });
    await this.#answerTo(0);
  }

  /** The guest loses all that it has not written to its disk. A disk's own cache is not modelled. */
  async cutPower() {
    this.#qemu?.kill('SIGKILL');
    await this.#ended;
  }

  /** Runs a shell script as root, up to its first failure. Gives `{ status, stdout, stderr }`. */
  attempt(script, input = '') {
    const id = ++this.#lastId;
    this.#qemu.stdin.write(`${JSON.stringify({ id, script, input })}\n`);
    return this.#answerTo(id);
  }

  /** As `attempt`, but it gives the trimmed stdout, and rejects on a failure. */
  async sh(script, input) {
    const { status, stdout, stderr } = await this.attempt(script, input);
    if (status !== 0) throw new Error(`${script}\nended with ${status}:\n${stdout}${stderr}`);
    return stdout.trim();
  }

  write(path, text) {
    return this.sh(`mkdir -p "$(dirname '${path}')"; cat >'${path}'`, text);
  }

  #answerTo(id) {
    return new Promise((resolve, reject) => this.#waiting.set(id, { resolve, reject }));
  }
}

/** A guest that runs during the tests of this file, or of this `describe`. */
export function useMachine(release = 'bookworm') {
  const machine = new Machine(release);
  beforeAll(() => machine.boot());
  afterAll(() => machine.cutPower());
  return machine;
}
