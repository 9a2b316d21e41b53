# ansible-playbook -i HOSTS status.yml
- name: Show how the scheduled jobs of all hosts are doing
  hosts: all
  become: true
  gather_facts: false
  tasks:
    - ansible.builtin.import_role: { name: svcplan, tasks_from: status }
