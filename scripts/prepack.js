// For a plain `npm pack`: makes the binaries that this machine has built the package's only ones.
// With --undo, removes them again.
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { keeperName, root, run } from './lib/project.js';

const prebuilds = join(root, 'prebuilds');
rmSync(prebuilds, { recursive: true, force: true });
if (!process.argv.includes('--undo')) {
  // npm's own output, which may be JSON, is on stdout.
  run(process.execPath, ['scripts/build-native.js'], { stdio: ['ignore', 2, 2] });
  const folder = join(prebuilds, `${process.platform}-${process.arch}`);
  for (const name of ['keelson.node', keeperName(process.platform)]) {
    cpSync(join(root, 'build', 'Release', name), join(folder, name));
  }
}
