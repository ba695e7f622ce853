#!/bin/sh
# Turns the Debian tree in $1 into the guest, and leaves its kernel, initrd and disk in $2.
set -eu
tree=$1 output=$2 work=$2/work
here=$(dirname "$0")
mkdir -p "$work/initrd/bin" "$work/initrd/modules" "$work/initrd/dev" "$work/initrd/root"

# The kernel is unpacked and not installed, which would build an initrd of Debian's own.
export APT_CONFIG="$MMDEBSTRAP_APT_CONFIG"
package=$(apt-cache depends linux-image-amd64 | sed -n 's/.*Depends: //p')
(cd "$work" && apt-get download -qq -o APT::Sandbox::User=root "$package")
dpkg-deb -x "$work"/*.deb "$work/kernel"
mv "$work"/kernel/boot/vmlinuz-* "$output/kernel"
modules=$(find "$work/kernel" -name modules.order -printf %h)
version=$(basename "$modules")
mkdir -p "$tree/usr/lib/modules/$version"
(cd "$modules" && cp -r --parents modules.* kernel/arch kernel/crypto kernel/fs kernel/lib \
  kernel/drivers/block kernel/drivers/char kernel/drivers/virtio \
  kernel/net/dns_resolver kernel/net/sunrpc "$tree/usr/lib/modules/$version")
chroot "$tree" depmod "$version" 2>/dev/null

cp "$tree/bin/busybox" "$work/initrd/bin/"
chroot "$tree" modprobe --set-version "$version" --show-depends --all \
  virtio_pci virtio_blk virtio_console crc32c_generic ext4 |
  awk '$1 == "insmod" && !seen[$2]++ { print $2 }' >"$work/order"
{
  echo '#!/bin/busybox sh'
  while read -r module; do
    cp "$tree$module" "$work/initrd/modules/"
    echo "busybox insmod /modules/$(basename "$module")"
  done <"$work/order"
  echo 'busybox mount -t devtmpfs dev /dev'
  echo 'busybox mount -t ext4 /dev/vda /root'
  echo 'busybox mount -t ext4 /dev/vdb /root/usr/local'
  echo 'exec busybox switch_root /root /lib/systemd/systemd'
} >"$work/initrd/init"
chmod +x "$work/initrd/init"
(cd "$work/initrd" && find . | bin/busybox cpio -o -H newc >"$output/initrd" 2>/dev/null)

cp "$here/agent.service" "$tree/etc/systemd/system/"
echo guest >"$tree/etc/hostname"
echo '127.0.0.1 localhost guest' >"$tree/etc/hosts"
printf '[nfsd]\nhost=127.0.0.1\ngrace-time=10\nlease-time=10\n' >"$tree/etc/nfs.conf"
chroot "$tree" systemd-machine-id-setup 2>/dev/null
# Under emulation each unit costs seconds of every boot, so only the needed ones start.
rm -r "$tree"/etc/systemd/system/*.wants
chroot "$tree" systemctl --quiet enable agent.service
chroot "$tree" systemctl --quiet mask getty.target systemd-logind.service ldconfig.service

# Nothing that is mounted in the tree may get into the disk.
mkdir "$work/root"
mount --bind "$tree" "$work/root"
mke2fs -q -t ext4 -d "$work/root" "$output/system.img" 1G >/dev/null
umount "$work/root"
rm -r "$work"
