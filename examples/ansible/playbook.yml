# ansible-playbook -i HOSTS playbook.yml -e svcplan_binary=PATH [--check] [--diff]
- name: Keep scheduled jobs as the folder jobs describes them
  hosts: all
  become: true
  gather_facts: false
  # One host first, then a quarter at a time. No batch follows a host that fails or cannot be reached.
  serial: "{{ svcplan_batch | default([1, '25%']) }}"
  any_errors_fatal: true
  pre_tasks:
    # any_errors_fatal alone lets the next batch begin after an unreachable host, or a failure within a block.
    - vars:
        unfinished: >-
          {{ ansible_play_hosts_all | map('extract', hostvars) | selectattr('svcplan_unfinished', 'defined')
             | selectattr('svcplan_unfinished') | map(attribute='inventory_hostname') | list }}
      when: unfinished | length > 0
      block:
        - name: Stop if an earlier batch did not finish
          ansible.builtin.debug:
            msg: "The remaining hosts are left as they are, since the rollout did not finish on {{ unfinished | join(', ') }}."
          run_once: true

        - ansible.builtin.meta: end_play

    - name: Note the start
      ansible.builtin.set_fact: { svcplan_unfinished: true }
  roles:
    - role: svcplan
      svcplan_config: jobs
  post_tasks:
    - name: Note the end
      ansible.builtin.set_fact: { svcplan_unfinished: false }
