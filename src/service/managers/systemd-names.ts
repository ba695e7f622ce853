// What a unit of `keelson service install`, its service and `keelson send` agree on.

/** Holds the path at which the service is to open a control channel for its unit. */
export const UNIT_PIPE_VARIABLE = 'KEELSON_UNIT_PIPE';

/** A unit's name without its suffix. */
export const bareUnitName = (name: string): string => name.replace(/\.service$/, '');

/** A unit's `RuntimeDirectory`. systemd makes it for the unit's account, where only root can. */
export const runtimeFolderOf = (name: string): string => `keelson/${bareUnitName(name)}`;

/** No service's name starts with a dot, so that folder can hold their own pipes too. */
export const unitPipeOf = (name: string): string => `${runtimeFolderOf(name)}/.unit`;
