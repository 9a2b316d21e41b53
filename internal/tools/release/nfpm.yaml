# Paths are those of an unpacked archive. There are no scripts: removing the
# package leaves jobs running, since they use svcplan's own copy of itself.
name: svcplan
version: ${VERSION}
arch: ${ARCH}
section: admin
maintainer: The svcplan authors
license: MIT
description: |
  Plan and apply scheduled jobs and daemons
  svcplan turns one description of a machine's jobs into systemd units. It
  shows the change first, makes all of it or none, and reports drift.
umask: 0o022
rpm:
  buildhost: localhost
contents:
  - src: svcplan
    dst: /usr/bin/svcplan
    file_info: { mode: 0o755 }
  - src: man/*.1.gz
    dst: /usr/share/man/man1/
  - src: completions/svcplan.bash
    dst: /usr/share/bash-completion/completions/svcplan
  - src: completions/svcplan.fish
    dst: /usr/share/fish/vendor_completions.d/svcplan.fish
  - src: completions/_svcplan
    dst: /usr/share/zsh/vendor-completions/_svcplan
    packager: deb
  - src: completions/_svcplan
    dst: /usr/share/zsh/site-functions/_svcplan
    packager: rpm
  - src: docs/*.md
    dst: /usr/share/doc/svcplan/docs/
  - src: README.md
    dst: /usr/share/doc/svcplan/README.md
  - src: LICENSE
    dst: /usr/share/doc/svcplan/copyright
