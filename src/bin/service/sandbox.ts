// What `--harden` takes away from a service. systemd.exec(5) describes each setting.

/**
 * Left out on purpose: MemoryDenyWriteExecute stops V8's compiler, ProcSubset hides what `node:os`
 * reads, and PrivateUsers hides the owners of the files that a service is given.
 */
export const SANDBOX = [
  'UMask=0027',
  'NoNewPrivileges=yes',
  'CapabilityBoundingSet=',
  'ProtectSystem=strict',
  'PrivateTmp=yes',
  'PrivateDevices=yes',
  'ProtectProc=invisible',
  'ProtectClock=yes',
  'ProtectHostname=yes',
  'ProtectControlGroups=yes',
  'ProtectKernelLogs=yes',
  'ProtectKernelModules=yes',
  'ProtectKernelTunables=yes',
  'LockPersonality=yes',
  'RestrictNamespaces=yes',
  'RestrictRealtime=yes',
  'RestrictSUIDSGID=yes',
  // Netlink is how `os.networkInterfaces` and name resolution learn the machine's addresses.
  'RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK',
  'SystemCallArchitectures=native',
  // V8 uses memory protection keys.
  'SystemCallFilter=@system-service @pkey',
  'SystemCallFilter=~@privileged',
  // A forbidden call fails and does not kill: Node's own `copyFile` tries a `chown`, for one.
  'SystemCallErrorNumber=EPERM',
];

/** Homes are hidden, unless the service needs one of `paths` from there. */
export function homeProtectionFor(paths: string[]): string {
  const needsHome = paths.some((path) => /^\/(home|root|run\/user)(\/|$)/.test(path));
  return `ProtectHome=${needsHome ? 'read-only' : 'yes'}`;
}
