package channel

import (
	"errors"
	"runtime"
	"slices"
	"strings"

	"github.com/svcplan/svcplan/internal/host/process"
)

// SMTPExample is what to write where there is no mailer.
const SMTPExample = `notify { url = "smtp://USER:$PASSWORD@HOST:587/?from=ADDRESS&to=ADDRESS" }`

// FindSendmail looks on a job's PATH, and then where cron would.
func FindSendmail(path []string) (string, error) {
	if runtime.GOOS == "windows" {
		return "", errors.New("there is no sendmail on Windows, which needs an smtp:// URL")
	}
	program, err := process.LookPath("sendmail", slices.Concat(path, []string{"/usr/sbin", "/usr/lib"}), "/")
	if err != nil {
		return "", errors.New("there is no sendmail on the job's PATH, in /usr/sbin or in /usr/lib")
	}
	return program, nil
}

// Recipients returns the addresses of notify.mail, whose values may each have several, as MAILTO has.
func Recipients(mail []string) []string {
	return strings.FieldsFunc(strings.Join(mail, ","), func(r rune) bool { return r == ',' || r == ' ' })
}
