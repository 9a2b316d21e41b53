package store

import (
	"strings"

	"github.com/svcplan/svcplan/internal/run/policy"
)

const (
	resendFile = "resend"
	testPrefix = "test."
)

// AskResend asks the service's runner to try the alerts in its outbox.
func (d Dir) AskResend() error { return d.disk.Overwrite(d.path(resendFile), nil, false) }

// TakeResend reports whether that was asked, once.
func (d Dir) TakeResend() bool {
	return d.exists(d.path(resendFile)) && d.disk.Remove(d.path(resendFile)) == nil
}

// Test asks a runner, or the queue unit, to try some of a service's channels. The answers come in the same record.
type Test struct {
	Service string         `json:"service"`
	Asked   policy.Instant `json:"asked"`
	// Channels are the hashes of notify blocks, or [PingChannel].
	Channels []string `json:"channels"`
	// Taken means that the test is under way. Answers follow, one for each channel.
	Taken   bool     `json:"taken,omitempty"`
	Answers []Answer `json:"answers,omitempty"`
}

// PingChannel stands for a service's ping_url.
const PingChannel = "ping_url"

// Answer is what a channel said to a test, or why that failed.
type Answer struct {
	OK   bool   `json:"ok"`
	Text string `json:"text"`
}

// SaveTest replaces the test with that name.
func (d Dir) SaveTest(name string, test Test) error {
	return writeRecord(d, testPrefix+name, test, false)
}

// Test returns the test with that name, which is zero if it cannot be read.
func (d Dir) Test(name string) Test {
	test, _ := readRecord[Test](d, testPrefix+name)
	return test
}

// RemoveTest removes the test with that name.
func (d Dir) RemoveTest(name string) error { return d.disk.Remove(d.path(testPrefix + name)) }

// TestNames lists the tests.
func (d Dir) TestNames() (names []string) {
	for _, file := range d.disk.List(d.run) {
		if name, ok := strings.CutPrefix(file, testPrefix); ok {
			names = append(names, name)
		}
	}
	return names
}
