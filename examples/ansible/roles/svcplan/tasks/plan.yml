# Check mode installs nothing, so files that would change are read from a
# temporary folder. Relative paths in such a configuration resolve there too.
- name: Plan
  check_mode: false
  vars:
    svcplan_pending: "{{ svcplan_installed.results | select('changed') | map(attribute='item') | list if ansible_check_mode else [] }}"
  block:
    - name: Make a temporary folder
      ansible.builtin.tempfile: { state: directory, prefix: svcplan. }
      register: svcplan_stage
      changed_when: false
      when: svcplan_pending | length > 0

    - name: Stage the files that would change
      ansible.builtin.copy:
        src: "{{ item.src }}"
        dest: "{{ svcplan_stage.path }}/"
        mode: "{{ item.mode }}"
      loop: "{{ svcplan_pending }}"
      loop_control: { label: "{{ item.name }}" }
      changed_when: false
      diff: false

    - name: Compare the configuration with the machine
      ansible.builtin.command: >-
        {% for file in svcplan_files %}
        {{ ((svcplan_stage.path if file in svcplan_pending else file.dir) ~ '/' ~ file.name) | quote }}
        {{ 'plan --detailed-exitcode -f' if loop.first else svcplan_flags }}
        {% endfor %}
      register: svcplan_plan
      failed_when: svcplan_plan.rc not in [0, 2]
      changed_when: ansible_check_mode and svcplan_plan.rc == 2

    - name: Print the plan
      ansible.builtin.debug:
        msg: "{{ svcplan_plan.stdout_lines }}"
      when: svcplan_plan.rc == 2

  always:
    - name: Remove the temporary folder
      ansible.builtin.file: { path: "{{ svcplan_stage.path }}", state: absent }
      changed_when: false
      diff: false
      when: svcplan_stage.path is defined
