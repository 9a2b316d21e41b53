# The first process of the namespaces. It hides the machine's own units and
# state, then runs a manager. Its environment comes from manager_linux.go.
set -eu

mount -t proc proc /proc
mount -o bind,ro /proc/sys /proc/sys
mount -t cgroup2 cgroup2 /sys/fs/cgroup
for dir in /run /var/lib /etc/systemd; do
	mount -t tmpfs -o mode=755 tmpfs "$dir"
done
mkdir -p "$HOME" /run/systemd/system /etc/systemd/system /run/systemdtest
# A user's sandboxes are built here. On a booted machine, some system service has made it.
mkdir -m 700 /run/systemd/unit-root

if [ "$SCOPE" = user ]; then
	mkdir -p /run/user/0 /var/lib/systemd/linger
	chmod 700 /run/user/0
	touch /var/lib/systemd/linger/root
	if [ -z "$STOCK" ]; then
		# Generators take most of the time of a reload.
		set -- SYSTEMD_GENERATOR_PATH=/run/systemdtest SYSTEMD_ENVIRONMENT_GENERATOR_PATH=/run/systemdtest
	fi
	# A manager that exits is followed by a new one, as if after a reboot.
	while :; do
		env -i HOME="$HOME" XDG_RUNTIME_DIR=/run/user/0 "$@" "$SYSTEMD" --user --log-target=console || sleep 0.1
		rm -rf /run/user/0/systemd
		echo >>/run/boots
	done
fi

# System scope keeps its runner under /usr/local.
mkdir /run/upper /run/work /run/units
mount -t overlay -o lowerdir=/usr/local,upperdir=/run/upper,workdir=/run/work overlay /usr/local

# Root's jobs get the home that the account database names, which must not be the real one.
sed "s|^\(root:[^:]*:0:[^:]*:[^:]*\):[^:]*|\1:$HOME|" /etc/passwd >/run/passwd
mount --bind /run/passwd /etc/passwd

# The distribution's units would set about booting a machine.
for target in basic paths shutdown sysinit timers; do
	printf '[Unit]\nDefaultDependencies=no\n' >"/run/units/$target.target"
done
printf '[Unit]\nWants=basic.target paths.target timers.target\nAllowIsolate=yes\n' >/run/units/multi-user.target
exec env -i container=systemdtest SYSTEMD_GENERATOR_PATH=/run/systemdtest SYSTEMD_ENVIRONMENT_GENERATOR_PATH=/run/systemdtest \
	SYSTEMD_UNIT_PATH=/etc/systemd/system.control:/run/systemd/system.control:/run/systemd/transient:/etc/systemd/system:/run/systemd/system:/run/units \
	"$SYSTEMD" --system --unit=multi-user.target --log-target=null --show-status=no
