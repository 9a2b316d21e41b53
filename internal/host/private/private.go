// Package private keeps other users out of svcplan's files: by owner and mode on
// Unix, by access control list on Windows. Start with [Restrict].
package private

// Restrict closes the folder dir, and all that is later made in it, to
// everybody but the caller.
func Restrict(dir string) error { return restrict(dir) }

// IsRestricted reports whether only its owner can read what is at path.
func IsRestricted(path string) (bool, error) { return isRestricted(path) }

// Exposed returns why somebody other than the administrator could change what
// is at path, or what will be made there, and "" if nobody could.
func Exposed(path string) string { return exposed(path) }
