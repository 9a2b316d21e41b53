package checkout

import (
	"net/url"
	"path"
	"path/filepath"
	"strings"
)

// canonical returns one spelling for all the addresses of a repository: the host and the path, in
// lower case. The scheme, the port and the account only say how to get there. A relative path starts at top.
func canonical(address, top string) string {
	host, repository, isRemote := splitAddress(address)
	if !isRemote {
		return canonicalPath(repository, top)
	}
	repository, _, _ = strings.Cut(repository, "?") // it may hold a token
	if decoded, err := url.PathUnescape(repository); err == nil {
		repository = decoded
	}
	repository = strings.TrimSuffix(path.Clean("/"+strings.ToLower(repository)), ".git")
	repository = strings.TrimPrefix(strings.TrimSuffix(repository, "/"), "/~/")
	repository = strings.TrimPrefix(repository, "/")

	// Some forges have another host or path for SSH than for HTTPS.
	host = strings.ToLower(host)
	for _, prefix := range []string{"www.", "ssh.", "altssh."} {
		host = strings.TrimPrefix(host, prefix)
	}
	if host == "dev.azure.com" {
		repository = strings.Replace(strings.TrimPrefix(repository, "v3/"), "/_git/", "/", 1)
	}
	return host + ":" + repository
}

// splitAddress takes apart a URL, scp's user@host:path, or a path. Package url would refuse
// some passwords that git takes.
func splitAddress(address string) (host, repository string, isRemote bool) {
	scheme, rest, isURL := strings.Cut(address, "://")
	switch {
	case isURL && strings.EqualFold(scheme, "file"):
		return "", filePath(rest), false
	case isURL:
		authority, repository, _ := strings.Cut(rest, "/")
		host, _ = cutHost(authority[strings.LastIndex(authority, "@")+1:])
		return host, repository, true
	}
	beforeColon, _, hasColon := strings.Cut(address, ":")
	if !hasColon || strings.Contains(beforeColon, "/") || filepath.VolumeName(address) != "" {
		return "", address, false
	}
	host, repository = cutHost(address[strings.LastIndex(beforeColon, "@")+1:])
	return host, repository, true
}

// cutHost cuts at the colon after the host, which is in brackets if it has colons itself.
func cutHost(text string) (host, rest string) {
	if host, rest, found := strings.Cut(text, "]"); found && strings.HasPrefix(text, "[") {
		return host[1:], strings.TrimPrefix(rest, ":")
	}
	host, rest, _ = strings.Cut(text, ":")
	return host, rest
}

// filePath returns the path in what follows file://.
func filePath(text string) string {
	if decoded, err := url.PathUnescape(text); err == nil {
		text = decoded
	}
	text = strings.TrimPrefix(text, "localhost")
	if withDrive := strings.TrimPrefix(text, "/"); filepath.VolumeName(withDrive) != "" {
		return withDrive
	}
	return text
}

// canonicalPath finds a repository on this machine as git does, which adds .git where it must.
func canonicalPath(name, top string) string {
	if !filepath.IsAbs(name) {
		name = filepath.Join(top, name)
	}
	name = filepath.Clean(name)
	for _, candidate := range []string{name, name + ".git"} {
		if resolved, err := filepath.EvalSymlinks(candidate); err == nil {
			name = resolved
			break
		}
	}
	return strings.TrimSuffix(name, string(filepath.Separator)+".git")
}
