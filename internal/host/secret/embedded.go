// Package secret carries secrets with storage "embedded" inside unit files.
//
// Start with [Placeholder]. Units are rendered, planned and recorded with
// placeholders; [Fill] puts the values in on the way to the disk, and [Mask]
// takes them out on the way back. Values are encoded in an alphabet that no
// unit format needs to escape, so this works on the bytes of any of them.
package secret

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"regexp"
	"strings"
	"sync"
)

const (
	prefix = "svcplan-secret:"
	masked = "********"
	plain  = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./+-"
)

// token matches an embedded secret. A hand edit may put anything in the value, so
// that extends to the end of the enclosing quotes, element or line.
var token = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(prefix + `(\w+):([^"<\n]*)`)
})

// Variable is the runner's environment variable that carries the named secret.
func Variable(name string) string { return "SVCPLAN_SECRET_" + name }

// Placeholder stands for the named secret's value in a rendered unit.
func Placeholder(name string) string { return prefix + name + ":" + masked }

// Mask replaces every embedded value in content by its placeholder.
func Mask(content []byte) []byte {
	if !bytes.Contains(content, []byte(prefix)) {
		return content
	}
	return token().ReplaceAll(content, []byte(Placeholder("${1}")))
}

// Fill replaces the placeholders in content by values.
func Fill(content []byte, values map[string]string) []byte {
	for name, value := range values {
		content = bytes.ReplaceAll(content, []byte(Placeholder(name)), []byte(prefix+name+":"+encode(value)))
	}
	return content
}

// Extract returns the values embedded in content, which is a unit or the value
// of a [Variable], by name.
func Extract(content []byte) map[string]string {
	values := map[string]string{}
	for _, match := range token().FindAllSubmatch(content, -1) {
		if value, ok := decode(string(match[2])); ok {
			values[string(match[1])] = value
		}
	}
	return values
}

func encode(value string) string {
	var out strings.Builder
	for _, b := range []byte(value) {
		if strings.IndexByte(plain, b) >= 0 {
			out.WriteByte(b)
		} else {
			fmt.Fprintf(&out, "=%02X", b)
		}
	}
	return out.String()
}

func decode(text string) (value string, ok bool) {
	if text == masked {
		return "", false
	}
	parts := strings.Split(text, "=")
	out := []byte(parts[0])
	for _, part := range parts[1:] {
		b, err := hex.DecodeString(part[:min(2, len(part))])
		if err != nil || len(b) == 0 {
			return "", false
		}
		out = append(append(out, b...), part[2:]...)
	}
	return string(out), true
}
