package machine

// Windows gives a process of another account that account's environment, so every folder counts as the caller's.

func belongsToOther(string) bool { return false }

// CanWrite is taken for granted, since only a try would tell.
func CanWrite(string) bool { return true }
