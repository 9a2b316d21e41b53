# Runs inside the image before the kernel is installed. An initrd that knows only
# qemu's disk is quick to make, and quick to unpack on an emulated processor.
set -eu

mkdir -p /etc/initramfs-tools/conf.d /usr/share/initramfs-tools/modules.d
echo MODULES=list >/etc/initramfs-tools/conf.d/qemu
printf '%s\n' virtio_pci virtio_blk crc32c_generic ext4 >/usr/share/initramfs-tools/modules.d/qemu
echo '/dev/vda / ext4 defaults 0 1' >/etc/fstab
