// systemd's journal takes a line's priority from a prefix such as `<3>`, which it then removes.
import { builtin } from '../../core/builtins.js';
import type { Entry } from '../entry.js';
import type { LogContext } from '../record.js';
import { ERROR, FATAL, INFO, WARN } from '../severity.js';
import { ByteWriter } from '../values/byte-writer.js';

type Render = (entry: Entry, context: LogContext) => ByteWriter;

/** The variable alone proves nothing: a child whose output was redirected inherits it too. */
export function isJournal(fd: number): boolean {
  const announced = process.env.JOURNAL_STREAM;
  if (!announced) return false;
  const { dev, ino } = builtin('fs').fstatSync(fd, { bigint: true });
  return announced === `${dev}:${ino}`;
}

function prefixOf(severity: number): string {
  if (severity <= FATAL) return '<2>';
  if (severity <= ERROR) return '<3>';
  if (severity <= WARN) return '<4>';
  return severity <= INFO ? '<6>' : '<7>';
}

/** journald cuts a line at 48 KiB, and the rest would have no priority, or one from its own text. */
const LONGEST_LINE = 48 * 1024 - '<3>\n'.length;

/** Where the line that begins at `start` ends, or else the last whole character that fits. */
function endOfPart(text: Buffer, start: number): number {
  const end = text.indexOf(0x0a, start) + 1 || text.length;
  if (end - start <= LONGEST_LINE + 1) return end;
  let cut = start + LONGEST_LINE;
  for (let back = 0; back < 3 && ((text[cut] as number) & 0xc0) === 0x80; back++) cut--;
  return cut;
}

export function withPriority(render: Render): Render {
  const output = new ByteWriter();
  return (entry, context) => {
    const { bytes, length } = render(entry, context);
    const text = bytes.subarray(0, length);
    output.trim();
    output.length = 0;
    for (let start = 0; start < length; ) {
      const end = endOfPart(text, start);
      output.ascii(prefixOf(entry.severity));
      output.copy(text.subarray(start, end));
      if (end < length && text[end - 1] !== 0x0a) output.ascii('\n');
      start = end;
    }
    return output;
  };
}
