// Runs in the guest. Each line from the host is a shell script, whose outcome goes back as a line.
import { execFile } from 'node:child_process';
import { createReadStream, openSync, readdirSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';

const port = openSync(`/dev/${readdirSync('/dev').find((name) => name.startsWith('vport'))}`, 'r+');
const send = (message) => writeFileSync(port, `${JSON.stringify(message)}\n`);

send({ id: 0 });
for await (const line of createInterface({ input: createReadStream('', { fd: port }) })) {
  const { id, script, input } = JSON.parse(line);
  const options = { cwd: '/', maxBuffer: Number.POSITIVE_INFINITY };
  const child = execFile('/bin/sh', ['-ec', script], options, (_, stdout, stderr) =>
    send({ id, status: child.exitCode, stdout, stderr }),
  );
  child.stdin.on('error', () => {}).end(input);
}
