package job

import (
	"bytes"
	"strconv"
	"strings"
)

// vocabulary marks the binaries that know every key and value of today's job files. A runner passes over a
// key that it does not know, so raise the number with each release that adds one.
const vocabulary = "svcplan job vocabulary 2;"

// KnowsVocabulary reports whether the svcplan with that content knows all that this one may write.
func KnowsVocabulary(binary []byte) bool {
	number := func(text string) int {
		n, _ := strconv.Atoi(text[:strings.IndexByte(text+";", ';')])
		return n
	}
	prefix := strings.TrimRight(vocabulary, "0123456789;")
	_, rest, marked := bytes.Cut(binary, []byte(prefix))
	return marked && number(string(rest[:min(len(rest), 8)])) >= number(vocabulary[len(prefix):])
}
