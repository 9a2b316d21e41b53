# Runs inside the image once its packages are installed.
set -eu
export PATH=/usr/sbin:/usr/bin:/sbin:/bin

echo guest >/etc/hostname
echo '127.0.0.1 localhost guest' >/etc/hosts
: >/etc/resolv.conf
mkdir -p /var/log/journal

useradd --create-home --uid 1000 --shell /bin/bash tester
echo 'exec bash /opt/guest/agent.sh' >>/home/tester/.profile

cp /opt/guest/*.service /etc/systemd/system
systemctl --quiet enable test-agent.service

# Nothing but what a test installs may take the one processor when the clock jumps.
systemctl --quiet mask apt-daily.timer apt-daily-upgrade.timer dpkg-db-backup.timer fstrim.timer \
  e2scrub_all.timer e2scrub_reap.service systemd-tmpfiles-clean.timer \
  getty.target systemd-timesyncd.service

# Spare each test the work of a first boot.
journalctl --update-catalog
touch /etc/.updated /var/.updated
