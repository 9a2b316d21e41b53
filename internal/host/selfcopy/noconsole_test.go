package selfcopy

import (
	"bytes"
	"debug/pe"
	"encoding/binary"
	"testing"
)

// consoleProgram is the headers of a program, laid out by package pe's own types.
func consoleProgram() []byte {
	exe := make([]byte, 0x80)
	copy(exe, "MZ")
	exe[headerPointer] = 0x80
	optional := pe.OptionalHeader64{
		Magic:               0x20b,
		Subsystem:           pe.IMAGE_SUBSYSTEM_WINDOWS_CUI,
		CheckSum:            1,
		NumberOfRvaAndSizes: 16,
	}
	header := pe.FileHeader{
		Machine:              pe.IMAGE_FILE_MACHINE_AMD64,
		SizeOfOptionalHeader: uint16(binary.Size(optional)),
	}
	exe, _ = binary.Append(append(exe, "PE\x00\x00"...), binary.LittleEndian, header)
	exe, _ = binary.Append(exe, binary.LittleEndian, optional)
	return exe
}

func TestWithoutConsoleChangesACopy(t *testing.T) {
	exe := consoleProgram()
	gui, err := withoutConsole(exe)
	if err != nil || !bytes.Equal(exe, consoleProgram()) {
		t.Fatalf("the original changed, or: %v", err)
	}
	file, err := pe.NewFile(bytes.NewReader(gui))
	if err != nil {
		t.Fatal(err)
	}
	h := file.OptionalHeader.(*pe.OptionalHeader64)
	if h.Subsystem != pe.IMAGE_SUBSYSTEM_WINDOWS_GUI || h.CheckSum != 0 {
		t.Errorf("the header is %+v", h)
	}
}

func TestWithoutConsoleRefusesATruncatedProgram(t *testing.T) {
	for n := range 0x80 + subsystemOffset + 2 {
		if _, err := withoutConsole(consoleProgram()[:n]); err == nil {
			t.Errorf("%d bytes pass for a program", n)
		}
	}
}
