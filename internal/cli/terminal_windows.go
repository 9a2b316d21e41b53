package cli

import (
	"os"

	"golang.org/x/sys/windows"
)

// enableColour asks the console to heed terminal codes, and reports whether it will.
func enableColour(console *os.File) bool {
	var mode uint32
	handle := windows.Handle(console.Fd())
	return windows.GetConsoleMode(handle, &mode) == nil &&
		windows.SetConsoleMode(handle, mode|windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING) == nil
}

const terminalDevice = "CONOUT$"
