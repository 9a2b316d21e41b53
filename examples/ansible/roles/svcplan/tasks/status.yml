- name: Ask for status and drift
  ansible.builtin.shell: "{{ lookup('ansible.builtin.template', 'gather.sh.j2') }}"
  register: svcplan_gathered
  check_mode: false
  changed_when: false
  # A host that gives no answer stays in the play, to get its row.
  ignore_errors: true
  ignore_unreachable: true

- name: Judge the answer
  ansible.builtin.set_fact:
    svcplan_row: "{{ lookup('ansible.builtin.template', 'row.json.j2', convert_data=false) | from_json }}"

- name: Print the table
  ansible.builtin.debug:
    msg: "{{ lookup('ansible.builtin.template', 'table.txt.j2', convert_data=false).splitlines() }}"
  run_once: true

- name: Fail if the host has trouble
  ansible.builtin.fail:
    msg: "{{ svcplan_row.troubles | join('; ') }}"
  when: svcplan_row.troubles | length > 0
