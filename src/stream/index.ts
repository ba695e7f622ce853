export type { OpenMode } from './fd-stream-buf.js';
export { FdStreamBuf } from './fd-stream-buf.js';
export type { FollowOptions, LineFollower } from './follow/follow-lines.js';
export { followLines } from './follow/follow-lines.js';
export type { FollowPosition } from './follow/rotation/position.js';
export type { FdStreamBufOptions, LineEnd, LineOptions, Newline } from './options.js';
