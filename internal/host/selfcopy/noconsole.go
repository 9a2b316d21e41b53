package selfcopy

import (
	"bytes"
	"debug/pe"
	"encoding/binary"
	"errors"
)

// Offsets in a PE file. The optional header has these fields at the same
// place in its 32-bit and 64-bit forms.
const (
	headerPointer   = 0x3c
	optionalHeader  = 24 // from the signature
	checksumOffset  = optionalHeader + 64
	subsystemOffset = optionalHeader + 68
)

var errNotExecutable = errors.New("the file is not a Windows program")

// withoutConsole returns a copy of a program for which Windows opens no console window.
// Its exit status still reaches whoever started it.
func withoutConsole(exe []byte) ([]byte, error) {
	if len(exe) < headerPointer+4 || !bytes.HasPrefix(exe, []byte("MZ")) {
		return nil, errNotExecutable
	}
	start := int64(binary.LittleEndian.Uint32(exe[headerPointer:]))
	if start+subsystemOffset+2 > int64(len(exe)) || !bytes.HasPrefix(exe[start:], []byte("PE\x00\x00")) {
		return nil, errNotExecutable
	}
	exe = bytes.Clone(exe)
	binary.LittleEndian.PutUint16(exe[start+subsystemOffset:], pe.IMAGE_SUBSYSTEM_WINDOWS_GUI)
	binary.LittleEndian.PutUint32(exe[start+checksumOffset:], 0) // none; only drivers need one
	return exe, nil
}
