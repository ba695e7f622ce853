import { native } from '../../core/addon.js';
import { hostHasLibuv } from '../../core/builtins.js';

/** Process 1 inherits every orphan. Node waits only for its own children, so those would stay zombies. */
export function reapOrphansIfFirst(): void {
  if (process.pid !== 1 || process.platform !== 'linux' || !hostHasLibuv) return;
  let retry: NodeJS.Timeout | undefined;
  function reap(): void {
    clearTimeout(retry);
    if (!native().reapOrphans()) retry = setTimeout(reap, 10).unref();
  }
  process.on('SIGCHLD', reap);
  reap();
}
