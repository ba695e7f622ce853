// How many rounds the tests that repeat themselves make.

/** `npm run test:kills`, `test:rotations` and `test:trees` set the mode. */
export const isLongRun = process.env.MODE === 'kills';

/** The lanes that run the suite once more, on another Node, system or build, set the variable. */
export const isShortRun = process.env.KEELSON_TEST_SHORT !== undefined;
