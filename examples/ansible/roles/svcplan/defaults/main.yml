# Both on the controller: svcplan built for the hosts, and one configuration
# file, which must set `project`.
svcplan_binary: "{{ undef(hint='Set svcplan_binary to a build of svcplan for the hosts') }}"
svcplan_config: "{{ undef(hint='Set svcplan_config to a configuration file') }}"

# Values for the configuration's variables.
svcplan_vars: {}

svcplan_scope: system
svcplan_bin_dir: /usr/local/bin
svcplan_config_dir: /etc/svcplan
