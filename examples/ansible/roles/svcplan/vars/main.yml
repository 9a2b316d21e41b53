svcplan_source: "{{ lookup('ansible.builtin.first_found', [svcplan_config]) }}"
svcplan_is_folder: "{{ svcplan_source is directory }}"
svcplan_program_name: "{{ svcplan_binary | default('svcplan') | basename }}"
svcplan_program: "{{ svcplan_bin_dir }}/{{ svcplan_program_name }}"

svcplan_flags: >-
  --scope {{ svcplan_scope | quote }}
  {%- for name, value in svcplan_vars.items() %}
  --var {{ (name ~ '=' ~ (value if value is string else value | to_json)) | quote }}
  {%- endfor %}

# Unlike the copy module, an archive keeps links and modes, and takes one transfer.
svcplan_pack: >-
  archive=$(mktemp) && trap 'rm -f "$archive"' EXIT &&
  COPYFILE_DISABLE=1 tar -czf "$archive" --exclude=.git -C {{ svcplan_source | quote }} . && base64 <"$archive"

# What rollout.sh exits with when all went well, and something has changed or would.
svcplan_changed: 100
