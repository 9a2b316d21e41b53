# Both on the controller: svcplan built for the hosts, and a configuration that
# sets `project`. That is a folder, or a single file.
svcplan_binary: "{{ undef(hint='Set svcplan_binary to a build of svcplan for the hosts') }}"
svcplan_config: "{{ undef(hint='Set svcplan_config to the folder of a configuration') }}"

# Values for the configuration's variables. They outrank those of a host block.
svcplan_vars: {}

# The host's name in the configuration. Empty is the machine's own.
svcplan_host_name: "{{ inventory_hostname if svcplan_is_folder else '' }}"

# More flags for apply, such as --allow-missing.
svcplan_apply_flags: []

svcplan_scope: system
svcplan_bin_dir: /usr/local/bin
svcplan_config_dir: /etc/svcplan

# What the configuration is called in svcplan_config_dir.
svcplan_config_name: "{{ (svcplan_source | realpath if svcplan_is_folder else svcplan_source) | basename }}"
