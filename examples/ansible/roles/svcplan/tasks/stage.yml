# Puts all that rollout.sh needs into a temporary folder, also in check mode.
- check_mode: false
  diff: false
  block:
    - name: Make a temporary folder
      ansible.builtin.tempfile: { state: directory, prefix: svcplan. }
      register: svcplan_stage
      changed_when: false

    - name: Stage the folder
      ansible.builtin.copy:
        content: "{{ lookup('ansible.builtin.pipe', svcplan_pack) }}"
        dest: "{{ svcplan_stage.path }}/folder.base64"
        mode: "0600"
      changed_when: false
      when: svcplan_is_folder

    - name: Stage the file
      ansible.builtin.copy:
        src: "{{ svcplan_source }}"
        dest: "{{ svcplan_stage.path }}/file"
        mode: "0644"
      changed_when: false
      when: not svcplan_is_folder

    - name: Stage the svcplan that check mode has not installed
      ansible.builtin.copy:
        src: "{{ svcplan_binary }}"
        dest: "{{ svcplan_stage.path }}/svcplan"
        mode: "0755"
      changed_when: false
      when: ansible_check_mode and svcplan_installed is changed

    - name: Stage the script
      ansible.builtin.template:
        src: rollout.sh.j2
        dest: "{{ svcplan_stage.path }}/rollout.sh"
        mode: "0600"
      changed_when: false
