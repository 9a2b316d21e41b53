- name: Install svcplan
  ansible.builtin.copy:
    src: "{{ svcplan_binary }}"
    dest: "{{ svcplan_bin_dir }}/"
    mode: "0755"
  register: svcplan_installed

- name: Roll out the configuration
  block:
    - ansible.builtin.import_tasks: stage.yml

    - name: Compare the configuration with the machine
      ansible.builtin.command:
        argv: [sh, "{{ svcplan_stage.path }}/rollout.sh", plan]
      check_mode: false
      register: svcplan_plan
      failed_when: svcplan_plan.rc not in [0, svcplan_changed]
      changed_when: ansible_check_mode and svcplan_plan.rc == svcplan_changed
      when: ansible_check_mode or ansible_diff_mode

    - name: Print the plan
      ansible.builtin.debug:
        msg: "{{ svcplan_plan.stdout_lines + svcplan_plan.stderr_lines }}"
      when: svcplan_plan is not skipped and (svcplan_plan.rc != 0 or svcplan_plan.stderr != '')

    - name: Apply the configuration
      ansible.builtin.command:
        argv: [sh, "{{ svcplan_stage.path }}/rollout.sh", apply]
      register: svcplan_applied
      failed_when: svcplan_applied.rc not in [0, svcplan_changed]
      changed_when: >-
        svcplan_applied.rc == svcplan_changed or
        svcplan_applied.rc == 0 and not (svcplan_applied.stdout | from_json).data.no_change
      when: not ansible_check_mode

    - name: Print the warnings
      ansible.builtin.debug:
        msg: "{{ svcplan_warnings }}"
      vars:
        svcplan_warnings: "{{ (svcplan_applied.stdout | from_json).data.warnings }}"
      when: svcplan_applied is not skipped and svcplan_warnings | length > 0

  always:
    - name: Remove the temporary folder
      ansible.builtin.file: { path: "{{ svcplan_stage.path }}", state: absent }
      check_mode: false
      changed_when: false
      diff: false
      when: svcplan_stage.path is defined
