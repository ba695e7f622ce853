// The names that rotators give to a log's earlier files.

/** A count as in `.1`, or a date that starts with its year, and perhaps a time or a counter. */
const STAMP = String.raw`\.\d{1,4}|[._-]{1,2}\d{4}-?\d\d-?\d\d[\d._T-]*`;
const WHOLE_STAMP = new RegExp(`^(?:${STAMP})$`);
const STAMPED_NAME = new RegExp(`^(.+?)(?:${STAMP})(\\.[a-z]\\w*)?$`, 'i');

/** What each compressor makes of an empty file, in bytes. Keelson unpacks only `.gz`. */
export const EMPTY_SIZES = {
  '': 0,
  '.gz': 20,
  '.xz': 32,
  '.bz2': 14,
  '.zst': 13,
  '.lz4': 15,
  '.zip': 22,
};

export type Packing = keyof typeof EMPTY_SIZES;

export interface RotatedName {
  /** Which of the log's ways of naming it follows. Only files of one way are in one series. */
  readonly scheme: number;
  readonly stamp: string;
  /** The stamp's number, unless it is a date. */
  readonly count: number | undefined;
  readonly packing: Packing;
}

export type NameParser = (name: string) => RotatedName | undefined;

const LINKED_SCHEME = 2;

/** Some rotators go on from `app-DATE.log` to `app-DATE.log.1` within a day. */
const withExtensionLast = (name: string): string =>
  name.replace(/(\.[a-z]\w*)(\.\d{1,4})$/i, '$2$1');

/**
 * Knows `app.log.1`, `app.1.log`, and the same with dates. If the log `isLinked`, its target may
 * itself be one of a series, as `current.log` leads to `app-DATE.log`.
 */
export function parserFor(own: string, isLinked: boolean): NameParser {
  const dot = own.lastIndexOf('.');
  const [, start, extension = ''] = (isLinked && STAMPED_NAME.exec(withExtensionLast(own))) || [];
  const schemes = [
    [own, ''],
    dot > 0 ? [own.slice(0, dot), own.slice(dot)] : [own, '.log'],
    ...(start === undefined ? [] : [[start, extension]]),
  ];
  return (name) => {
    const ending = name.slice(name.lastIndexOf('.'));
    const packing = (Object.hasOwn(EMPTY_SIZES, ending) ? ending : '') as Packing;
    const plain = name.slice(0, name.length - packing.length);
    for (const [scheme, [before = '', after = '']] of schemes.entries()) {
      const text = scheme === LINKED_SCHEME ? withExtensionLast(plain) : plain;
      const stamp = text.slice(before.length, text.length - after.length);
      if (!text.startsWith(before) || !text.endsWith(after) || !WHOLE_STAMP.test(stamp)) continue;
      return {
        scheme,
        stamp,
        count: stamp.length <= 5 ? Number(stamp.slice(1)) : undefined,
        packing,
      };
    }
    return undefined;
  };
}
