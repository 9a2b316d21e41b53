package doctor

import (
	"path"
	"slices"

	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/internal/channel"
	"github.com/svcplan/svcplan/internal/job"
	"github.com/svcplan/svcplan/schema"
)

// checkSendmail finds a notification by mail on a machine that has no mailer.
func (in *inspector) checkSendmail(f *job.File) {
	isMail := func(target schema.Notify) bool { return len(target.Mail) > 0 }
	if !slices.ContainsFunc(f.Service.Notify, isMail) || !in.RunsThisBinary() {
		return
	}
	_, err := channel.FindSendmail(f.Path)
	if err != nil && in.lookPath("sendmail", f.Path, "/") != nil { // the tree under --root may have one
		in.report(f, programsCheck, backends.Warn, "no mail can be sent, since "+err.Error(),
			"Install a mailer, such as dma, msmtp-mta or postfix, or use `"+channel.SMTPExample+"`.")
	}
}

// checkMail finds a command whose mailer could not write to its spool. It may exit with 0 all the same,
// and then gets no second try outside the sandbox, as `mail` does.
func (in *inspector) checkMail(f *job.File) {
	s := &f.Service
	sendsMail := func(target schema.Notify) bool {
		programs := slices.Clone(target.Command.Argv[:min(1, len(target.Command.Argv))])
		if target.Command.Script != "" && len(s.Shell) > 0 {
			programs = scriptPrograms(s.Shell, target.Command.Script)
		}
		return slices.ContainsFunc(programs, func(program string) bool {
			return slices.Contains([]string{"sendmail", "mail", "mailx", "s-nail"}, path.Base(program))
		})
	}
	confined := s.Sandbox != nil || s.User != "" && isOn(f, "NoNewPrivileges")
	if f.Backend == "systemd" && confined && slices.ContainsFunc(s.Notify, sendsMail) {
		in.report(f, programsCheck, backends.Warn,
			"its notification is confined as the job is, and a mailer that keeps a spool will fail there",
			"Notify by `mail` or `url`, or with a mailer that sends at once, such as msmtp.")
	}
}
