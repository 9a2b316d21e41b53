package machine

// Windows gives a process of another account that account's environment, so every folder counts as the caller's.

func belongsToOther(string) bool { return false }

func canWrite(string) bool { return true }
