# ansible-playbook -i HOSTS playbook.yml -e svcplan_binary=PATH [--check] [--diff]
- name: Keep scheduled jobs as svcplan.hcl describes them
  hosts: all
  become: true
  gather_facts: false
  roles:
    - role: svcplan
      svcplan_config: svcplan.hcl
