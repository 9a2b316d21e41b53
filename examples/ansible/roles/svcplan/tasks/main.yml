- name: Install svcplan and the configuration
  ansible.builtin.copy:
    src: "{{ item.src }}"
    dest: "{{ item.dir }}/"
    mode: "{{ item.mode }}"
  loop: "{{ svcplan_files }}"
  loop_control: { label: "{{ item.name }}" }
  register: svcplan_installed

- name: Show the plan
  ansible.builtin.include_tasks: plan.yml
  when: ansible_check_mode or ansible_diff_mode

- name: Apply the configuration
  ansible.builtin.command: >-
    {{ (svcplan_bin_dir ~ '/' ~ svcplan_binary | basename) | quote }} apply --yes --json
    -f {{ (svcplan_config_dir ~ '/' ~ svcplan_config | basename) | quote }} {{ svcplan_flags }}
  register: svcplan_applied
  changed_when: svcplan_applied.rc == 0 and not (svcplan_applied.stdout | from_json).data.no_change
  when: not ansible_check_mode
