/** 69 and 75 are sysexits.h's, and 126 and 127 the shell's. */
export const STATUS = {
  success: 0,
  failure: 1,
  usage: 2,
  unavailable: 69,
  timedOut: 75,
  cannotRun: 126,
  notFound: 127,
} as const;

/** Says what went wrong, and returns `status`. */
export function fail(status: number, problem: string): number {
  process.stderr.write(`keelson: ${problem}\n`);
  return status;
}

export function warn(problem: string): void {
  process.stderr.write(`keelson: warning: ${problem}\n`);
}

export function print(text: string): void {
  if (text !== '') process.stdout.write(text.endsWith('\n') ? text : `${text}\n`);
}

export const isDuration = (value: number): true | string => value >= 0 || 'it must be zero or more';
