package machine

import (
	"github.com/svcplan/svcplan/backends"
	"github.com/svcplan/svcplan/backends/launchd"
	"github.com/svcplan/svcplan/backends/schtasks"
	"github.com/svcplan/svcplan/backends/systemd"
)

type platform struct {
	os, backend string
	// homes is the usual start of a home folder's path, and rootHome the exception.
	homes, rootHome string
	open            func(backends.Config) backends.Backend
}

var platforms = []platform{
	{"linux", "systemd", "/home/", "/root", systemd.New},
	{"darwin", "launchd", "/Users/", "/var/root", launchd.New},
	{"windows", "schtasks", `C:\Users\`, `C:\Users\root`, schtasks.New},
}

// BackendNames lists the values of --backend.
func BackendNames() []string {
	var names []string
	for _, p := range platforms {
		names = append(names, p.backend)
	}
	return names
}

func platformOf(os string) platform {
	for _, p := range platforms {
		if p.os == os {
			return p
		}
	}
	return platform{}
}

func (p platform) home(user string) string {
	if user == "root" {
		return p.rootHome
	}
	return p.homes + user
}
