svcplan_files:
  - { name: "{{ svcplan_binary | basename }}", src: "{{ svcplan_binary }}", dir: "{{ svcplan_bin_dir }}", mode: "0755" }
  - { name: "{{ svcplan_config | basename }}", src: "{{ svcplan_config }}", dir: "{{ svcplan_config_dir }}", mode: "0644" }

svcplan_flags: >-
  --scope {{ svcplan_scope | quote }}
  {% for name, value in svcplan_vars.items() %}
  --var {{ (name ~ '=' ~ (value if value is string else value | to_json)) | quote }}
  {% endfor %}
