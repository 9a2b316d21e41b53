package status

import "github.com/svcplan/svcplan/backends"

// Findings returns the services' troubles as doctor's findings, but for those that it finds by itself.
func Findings(services []*Service) (findings []backends.Finding) {
	const name = "health"
	for _, s := range services {
		for _, t := range s.troubles {
			f := backends.Finding{Name: name, Status: backends.Fail, Message: s.Ref().String() + ": " + t.Why}
			switch {
			case t.WholeProject, t.Reason == Drifted, t.Reason == CannotStart && !t.OwnFiles:
				continue
			case t.OwnFiles:
				f.Action = "Put back what is missing, or change the configuration and apply it."
			case t.Action != runDoctor:
				f.Status, f.Action = backends.Warn, "Run `"+t.Action+"`."
			case s.file.Service.Systemd != nil && len(s.file.Service.Systemd.Service) > 0:
				f.Action = "Its native settings may keep the runner from the state folder. `svcplan plan` warns of " +
					"those that do, and `systemctl status` on its unit has the runner's own words. " +
					"Mend them and apply; `svcplan doctor --fix` then starts its runner."
			case s.alive:
				f.Action = "Let the apply end, or else run `" + s.command("restart") + "`."
			default:
				f.Action = "Mend whatever else has failed here. `svcplan doctor --fix` then starts its runner."
			}
			findings = append(findings, f)
		}
	}
	return findings
}

// LacksRunner reports whether the service has work that the scheduler has started no runner for, or only just.
func (s *Service) LacksRunner() bool { return s.Reason == Overdue || s.Reason == Stuck }
